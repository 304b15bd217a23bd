//! Named queries.

use std::sync::Arc;

use druzy_peer::catalog::{QueryChange, Refusal};

use super::{Catalog, Next};

impl Catalog {
    pub(super) fn change_query(&mut self, change: QueryChange, next: Next) -> Result<(), Refusal> {
        let texts = &self.view.queries.texts;
        let (id, text) = match change {
            QueryChange::Create { id, text } if texts.get(&id).is_some_and(|known| *known != text) => {
                return Err(Refusal::Conflict(format!("there is another query named {id:?}")));
            }
            QueryChange::Replace { id, .. } if !texts.contains_key(&id) => {
                return Err(Refusal::NotFound(format!("there is no query named {id:?}")));
            }
            QueryChange::Create { id, text } | QueryChange::Replace { id, text } => (id, Some(text)),
            QueryChange::Delete { id } => (id, None),
        };
        if texts.get(&id) != text.as_ref() {
            let queries = Arc::make_mut(&mut self.change(next).queries);
            queries.version = next.0;
            match text {
                Some(text) => queries.texts.insert(id, text),
                None => queries.texts.remove(&id),
            };
        }
        Ok(())
    }
}
