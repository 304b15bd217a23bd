//! Values name their PDX types and enums by id. This keeps the saved ids where it can, and else translates them.

mod rewrite;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::{
    DecodeError, Key, KeyForm, PdxEnum, PdxType, TypeRegistry, Value, ValueForm, key_identity,
};
use druzy_grid::{DefinitionKind, Grid, GridError};
use druzy_peer::catalog::{Refusal, View};

use crate::Error;
use crate::format::SavedDefinition;
use crate::patience::Patience;
use crate::source::current_view;

type Id = (DefinitionKind, i32);

/// Each message follows the name of an entry.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Untranslatable {
    #[error(
        "seems to hold PDX id {0} inside an object that only its Java class can read, and this cluster has given \
         that id to something else; use a cluster that has no PDX types yet"
    )]
    Hidden(i32),
    #[error(
        "uses PDX id {0}, which was not defined where it was saved, and which means something else here; use a \
         cluster that has no PDX types yet"
    )]
    Undefined(i32),
    #[error(
        "has a PDX key whose type marks other identity fields in this cluster, so it would be another key"
    )]
    OtherIdentity,
    #[error("cannot be read: {0}")]
    Unreadable(#[from] DecodeError),
}

/// As a registry, it has the saved types under this cluster's ids.
#[derive(Default)]
pub struct Translation {
    /// From each saved id to this cluster's.
    ids: HashMap<Id, i32>,
    /// The ids that this cluster has given out.
    taken: HashSet<Id>,
    /// No saved id has moved, and the cluster has no others.
    is_trivial: bool,
    types: HashMap<i32, Arc<PdxType>>,
    enums: HashMap<i32, Arc<PdxEnum>>,
}

impl Translation {
    /// Works out what [`Translation::define`] would do, with made-up ids for those that it would get.
    pub fn rehearse(&mut self, saved: &[SavedDefinition], view: &View) -> Result<(), Error> {
        let by_id: HashMap<Id, _> =
            view.definitions.iter().map(|live| ((live.kind, live.id), live)).collect();
        let by_identity: HashMap<_, i32> =
            view.definitions.iter().rev().map(|live| ((live.kind, &live.identity.0[..]), live.id)).collect();
        let wanted: HashSet<i32> =
            saved.iter().map(|definition| definition.id).chain(self.ids.values().copied()).collect();
        let mut unused = (0..i32::MAX).rev().filter(|id| !wanted.contains(id));
        let mut ids = Vec::new();
        for definition @ SavedDefinition { kind, id, identity, .. } in saved {
            ids.push(match by_id.get(&(*kind, *id)) {
                Some(live) if live.identity != *identity => {
                    require_movable(definition)?;
                    let known = by_identity.get(&(*kind, &identity.0[..])).copied();
                    known.or_else(|| unused.find(|id| !by_id.contains_key(&(*kind, *id)))).unwrap_or_default()
                }
                _ => *id,
            });
        }
        self.record(saved.iter().zip(ids), view);
        Ok(())
    }

    /// Adds the definitions to the cluster. Doing so again changes nothing more.
    pub async fn define(
        &mut self,
        saved: &[SavedDefinition],
        grid: &Grid,
        patience: &Patience,
    ) -> Result<(), Error> {
        let (mut placed, mut displaced) = (Vec::new(), Vec::new());
        for definition @ SavedDefinition { kind, id, identity, content } in saved {
            patience.pause().await?;
            let keep = || async {
                match grid.define(*kind, Some(*id), &identity.0, &content.0).await {
                    Err(GridError::Catalog(Refusal::Conflict(_))) => Ok(false),
                    result => result.map(|_| true),
                }
            };
            if patience.retry(keep).await? {
                placed.push((definition, *id));
            } else {
                require_movable(definition)?;
                displaced.push(definition);
            }
        }
        // These come last, so that their new ids displace no others.
        for definition @ SavedDefinition { kind, identity, content, .. } in displaced {
            patience.pause().await?;
            placed.push((
                definition,
                patience.retry(|| grid.define(*kind, None, &identity.0, &content.0)).await?,
            ));
        }
        let view = current_view(grid, patience).await?;
        self.record(placed.into_iter(), &view);
        Ok(())
    }

    fn record<'a>(&mut self, placed: impl Iterator<Item = (&'a SavedDefinition, i32)>, view: &View) {
        let live: HashMap<Id, _> =
            view.definitions.iter().map(|live| ((live.kind, live.id), &live.content)).collect();
        for (saved, id) in placed {
            self.ids.insert((saved.kind, saved.id), id);
            // The cluster's own form of a type may mark other identity fields.
            let content = &live.get(&(saved.kind, id)).copied().unwrap_or(&saved.content).0;
            match saved.kind {
                DefinitionKind::PdxType => {
                    self.types.extend(PdxType::parse(content).map(|it| (id, it.into())))
                }
                DefinitionKind::PdxEnum => {
                    self.enums.extend(PdxEnum::parse(content).map(|it| (id, it.into())))
                }
                DefinitionKind::Instantiator | DefinitionKind::DataSerializer => {}
            }
        }
        self.taken = live.into_keys().collect();
        self.is_trivial = self.remapped() == 0 && self.taken.iter().all(|id| self.ids.contains_key(id));
    }

    /// How many definitions have another id here.
    pub fn remapped(&self) -> u64 {
        self.ids.iter().filter(|((_, saved), here)| saved != *here).count() as u64
    }

    pub fn value(&self, value: Value) -> Result<Value, Untranslatable> {
        if value.form == ValueForm::Bytes {
            return Ok(value);
        }
        Ok(self
            .rewrite(&value.bytes)?
            .map_or(value, |bytes| Value { form: ValueForm::Object, bytes: bytes.into() }))
    }

    pub fn key(&self, stored: Bytes) -> Result<Key, Untranslatable> {
        let saved = Key::from_stored(stored)?;
        let KeyForm::Object(object) = saved.form() else { return Ok(saved) };
        let rewritten = self.rewrite(object)?;
        if rewritten.is_none() && key_identity(saved.stored()).len() == saved.stored().len() {
            return Ok(saved);
        }
        // A key's identity is made of names, not ids, so it must come out the same.
        let key = Key::from_object(rewritten.as_deref().unwrap_or(object), self)?;
        if key == saved { Ok(key) } else { Err(Untranslatable::OtherIdentity) }
    }
}

impl TypeRegistry for Translation {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.types.get(&id).cloned()
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.enums.get(&id).cloned()
    }
}

/// The ids of instantiators and serializers are written in the applications' classes.
fn require_movable(SavedDefinition { kind, id, .. }: &SavedDefinition) -> Result<(), Error> {
    match kind {
        DefinitionKind::PdxType | DefinitionKind::PdxEnum => Ok(()),
        DefinitionKind::Instantiator | DefinitionKind::DataSerializer => Err(Error::Conflict(format!(
            "{kind:?} id {id} belongs to another class in this cluster, so values would be read with the wrong \
             one; use a cluster where that id is free"
        ))),
    }
}
