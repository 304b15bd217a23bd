//! PDX types and enums, instantiators and serializers.

use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::json::JsonTypes;
use druzy_codec::{FieldType, PdxEnum, PdxType, TypeRegistry};
use druzy_oql::Types;
use druzy_peer::catalog::{Answer, Blob, Definition, DefinitionKind, Refusal, Request};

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
        self.ask_to_define(kind, id, [identity, content], false).await
    }

    /// The id of a PDX type that this server knows.
    pub fn pdx_type_id(&self, pdx_type: &PdxType) -> Option<i32> {
        self.node.definitions.id_of(DefinitionKind::PdxType, None, &pdx_type.identity())
    }

    /// Registers a JSON type that the caller can do without. `None` if there is no room for such.
    pub async fn define_within_budget(&self, pdx_type: &PdxType) -> Result<Option<i32>, GridError> {
        if self.node.definitions.json_types().reaches(JsonTypes::BUDGET) {
            return Ok(self.pdx_type_id(pdx_type));
        }
        let (identity, content) = (pdx_type.identity(), pdx_type.serialize(0));
        match self.ask_to_define(DefinitionKind::PdxType, None, [&identity, &content], true).await {
            Err(GridError::Catalog(Refusal::Invalid(_))) => Ok(None),
            answer => answer.map(Some),
        }
    }

    async fn ask_to_define(
        &self,
        kind: DefinitionKind,
        id: Option<i32>,
        identity_and_content: [&[u8]; 2],
        is_optional: bool,
    ) -> Result<i32, GridError> {
        let [identity, content] = identity_and_content.map(|bytes| Blob(Bytes::copy_from_slice(bytes)));
        match self.node.ask_catalog(Request::Define { kind, id, identity, content, is_optional }).await? {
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

impl Types for Grid {
    fn field_in_any_version(&self, class_name: &str, field: &str) -> Option<FieldType> {
        self.node.definitions.field_in_any_version(class_name, field)
    }

    fn ordinal_of(&self, class_name: &str, constant: &str) -> Option<i32> {
        self.node.definitions.ordinal_of(class_name, constant)
    }
}
