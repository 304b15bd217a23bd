//! Queries that the catalog keeps under a name. [`Grid::view`] lists them.

use druzy_peer::catalog::{QueryChange, Refusal, Request};

use super::{Grid, GridError};

impl Grid {
    /// If the id is in use, changes nothing and returns its text.
    pub async fn create_query(&self, id: &str, text: &str) -> Result<Option<String>, GridError> {
        loop {
            if let Some(existing) = self.latest_query(id).await? {
                return Ok(Some(existing));
            }
            match self.change_query(QueryChange::Create { id: id.into(), text: text.into() }).await {
                Err(GridError::Catalog(Refusal::Conflict(_))) => {}
                created => return created.map(|()| None),
            }
        }
    }

    /// Returns whether there was such a query.
    pub async fn replace_query(&self, id: &str, text: &str) -> Result<bool, GridError> {
        match self.change_query(QueryChange::Replace { id: id.into(), text: text.into() }).await {
            Err(GridError::Catalog(Refusal::NotFound(_))) => Ok(false),
            replaced => replaced.map(|()| true),
        }
    }

    /// Returns whether there was such a query.
    pub async fn delete_query(&self, id: &str) -> Result<bool, GridError> {
        if self.latest_query(id).await?.is_none() {
            return Ok(false);
        }
        self.change_query(QueryChange::Delete { id: id.into() }).await.map(|()| true)
    }

    /// A change may be repeated on its way to the leader, so its answer cannot tell what was there before.
    async fn latest_query(&self, id: &str) -> Result<Option<String>, GridError> {
        self.refresh().await?;
        Ok(self.view().queries.texts.get(id).cloned())
    }

    async fn change_query(&self, change: QueryChange) -> Result<(), GridError> {
        self.node.ask_catalog(Request::ChangeQuery(change)).await?;
        Ok(())
    }
}
