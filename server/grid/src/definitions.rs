//! The catalog's definitions, indexed and parsed.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use druzy_codec::json::JSON_CLASS;
use druzy_codec::json::JsonTypes;
use druzy_codec::{FieldType, PdxEnum, PdxType, TypeRegistry};
use druzy_peer::catalog::{Definition, DefinitionKind};
use parking_lot::RwLock;

#[derive(Default)]
pub struct Definitions(RwLock<Index>);

#[derive(Default)]
struct Index {
    by_id: HashMap<(DefinitionKind, i32), Arc<Definition>>,
    ids: HashMap<DefinitionKind, HashMap<Bytes, i32>>,
    types: HashMap<i32, Arc<PdxType>>,
    enums: HashMap<i32, Arc<PdxEnum>>,
    /// The versions of each class, the oldest first. JSON is left out.
    versions: HashMap<String, Vec<Arc<PdxType>>>,
    json_types: JsonTypes,
}

impl Index {
    fn add_type(&mut self, id: i32, pdx_type: Arc<PdxType>) {
        if self.types.insert(id, pdx_type.clone()).is_none() && pdx_type.class_name() != JSON_CLASS {
            self.versions.entry(pdx_type.class_name().into()).or_default().push(pdx_type);
        }
    }
}

impl Definitions {
    pub fn field_in_any_version(&self, class_name: &str, field: &str) -> Option<FieldType> {
        let type_in = |version: &Arc<PdxType>| Some(version.fields()[version.field_index(field)?].field_type);
        self.0.read().versions.get(class_name)?.iter().find_map(type_in)
    }

    pub fn ordinal_of(&self, class_name: &str, constant: &str) -> Option<i32> {
        let identity =
            PdxEnum { class_name: class_name.into(), name: constant.into(), ordinal: 0 }.identity();
        Some(self.pdx_enum(self.id_of(DefinitionKind::PdxEnum, None, &identity)?)?.ordinal)
    }

    pub fn add(&self, definitions: &[Arc<Definition>]) {
        for definition in definitions {
            let Definition { kind, id, identity, content, .. } = &**definition;
            let mut index = self.0.write();
            index.by_id.insert((*kind, *id), definition.clone());
            index.ids.entry(*kind).or_default().entry(identity.0.clone()).or_insert(*id);
            let parsed = match kind {
                DefinitionKind::PdxType => {
                    index.json_types.add(&identity.0, &content.0);
                    PdxType::parse(&content.0).map(|parsed| index.add_type(*id, parsed.into()))
                }
                DefinitionKind::PdxEnum => {
                    PdxEnum::parse(&content.0).map(|parsed| drop(index.enums.insert(*id, parsed.into())))
                }
                DefinitionKind::Instantiator | DefinitionKind::DataSerializer => Ok(()),
            };
            if let Err(error) = parsed {
                tracing::warn!(?kind, id, %error, "a definition cannot be read; values that use it stay opaque");
            }
        }
    }

    pub fn json_types(&self) -> JsonTypes {
        self.0.read().json_types
    }

    pub fn get(&self, kind: DefinitionKind, id: i32) -> Option<Arc<Definition>> {
        self.0.read().by_id.get(&(kind, id)).cloned()
    }

    /// The id under which `identity` is defined already. With `wanted`, only that id counts.
    pub fn id_of(&self, kind: DefinitionKind, wanted: Option<i32>, identity: &[u8]) -> Option<i32> {
        match wanted {
            Some(id) => self.get(kind, id).filter(|known| known.identity.0 == identity).map(|_| id),
            None => self.0.read().ids.get(&kind)?.get(identity).copied(),
        }
    }
}

impl TypeRegistry for Definitions {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>> {
        self.0.read().types.get(&id).cloned()
    }

    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>> {
        self.0.read().enums.get(&id).cloned()
    }
}
