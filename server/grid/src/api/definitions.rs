//! PDX types and enums, instantiators and serializers.

use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::{PdxEnum, PdxType, TypeRegistry};
use druzy_peer::catalog::{Answer, Blob, Definition, DefinitionKind, Request};

use super::{Grid, GridError};

impl Grid {
    /// Stores a definition durably and returns its id: `id` if given, else the one that its `identity` has or gets.
    /// `content` is kept as it is. For a PDX type or enum it is what the codec parses, whatever id it embeds.
    pub async fn define(
        &self,
        kind: DefinitionKind,
        id: Option<i32>,
        identity: &[u8],
        content: &[u8],
    ) -> Result<i32, GridError> {
        if let Some(known) = self.node.definitions.id_of(kind, id, identity) {
            return Ok(known);
        }
        let [identity, content] = [identity, content].map(|bytes| Blob(Bytes::copy_from_slice(bytes)));
        match self.node.ask_catalog(Request::Define { kind, id, identity, content }).await? {
            Answer::Defined(id) => Ok(id),
            _ => Err(GridError::Malformed),
        }
    }

    /// A definition that this server knows. After a miss, [`Grid::refresh`] and look again.
    /// [`Grid::view`] lists them all, and [`Grid::watch`] tells of new ones.
    pub fn definition(&self, kind: DefinitionKind, id: i32) -> Option<Arc<Definition>> {
        self.node.definitions.get(kind, id)
    }

    /// Catches up with every change to the catalog that has finished.
    pub async fn refresh(&self) -> Result<(), GridError> {
        self.node.ask_catalog(Request::Sync).await?;
        Ok(())
    }
}

impl TypeRegistry for Grid {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.node.definitions.pdx_type(id)
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.node.definitions.pdx_enum(id)
    }
}
