//! PDX types and enums, instantiators and serializers.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use druzy_codec::json::JsonTypes;
use druzy_peer::catalog::{Blob, Definition, DefinitionKind, Refusal};
use serde::{Deserialize, Serialize};

use super::{Catalog, Next};

/// The site id takes the top byte of an id.
const NUMBER_BITS: u32 = 24;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Registry {
    /// The last number handed out for each kind.
    last_numbers: BTreeMap<DefinitionKind, u32>,
    /// Built from the view on first use.
    #[serde(skip)]
    index: OnceLock<Index>,
}

impl PartialEq for Registry {
    fn eq(&self, other: &Self) -> bool {
        self.last_numbers == other.last_numbers
    }
}

#[derive(Clone, Debug, Default)]
struct Index {
    by_id: BTreeMap<(DefinitionKind, i32), Arc<Definition>>,
    /// The first id, where an identity has several.
    by_identity: BTreeMap<(DefinitionKind, Blob), i32>,
    bytes: usize,
    json_types: JsonTypes,
}

impl Index {
    fn add(&mut self, definition: &Arc<Definition>) {
        let Definition { kind, id, identity, content, .. } = &**definition;
        self.by_id.insert((*kind, *id), definition.clone());
        self.by_identity.entry((*kind, identity.clone())).or_insert(*id);
        self.bytes += identity.0.len() + content.0.len();
        if *kind == DefinitionKind::PdxType {
            self.json_types.add(&identity.0, &content.0);
        }
    }
}

impl Catalog {
    /// The id of a definition that is there already. Definitions never change, so the answer never goes stale.
    pub fn defined(
        &self,
        kind: DefinitionKind,
        id: Option<i32>,
        identity: &Blob,
    ) -> Result<Option<i32>, Refusal> {
        let Some(id) = id else {
            return Ok(self.index().by_identity.get(&(kind, identity.clone())).copied());
        };
        match self.index().by_id.get(&(kind, id)) {
            Some(known) if known.identity != *identity => Err(Refusal::Conflict(format!(
                "{} id {id} already has a different definition; use another id",
                noun(kind)
            ))),
            known => Ok(known.map(|_| id)),
        }
    }

    pub fn definition_bytes(&self) -> usize {
        self.index().bytes
    }

    pub fn json_types(&self) -> JsonTypes {
        self.index().json_types
    }

    pub(super) fn define(
        &mut self,
        kind: DefinitionKind,
        id: Option<i32>,
        identity: Blob,
        content: Blob,
        next: Next,
    ) -> Result<i32, Refusal> {
        if let Some(id) = self.defined(kind, id, &identity)? {
            return Ok(id);
        }
        let id = id.map_or_else(|| self.take_id(kind), Ok)?;
        let definition = Arc::new(Definition { kind, id, identity, content, version: next.0 });
        if let Some(index) = Arc::make_mut(&mut self.registry).index.get_mut() {
            index.add(&definition);
        }
        Arc::make_mut(&mut self.change(next).definitions).push(definition);
        Ok(id)
    }

    fn take_id(&mut self, kind: DefinitionKind) -> Result<i32, Refusal> {
        let site = u32::from(self.view.site_id) << NUMBER_BITS;
        let id_of = |number: u32| (site | number).cast_signed();
        let last = self.registry.last_numbers.get(&kind).copied().unwrap_or(0);
        let number = (last + 1..1 << NUMBER_BITS)
            .find(|&number| !self.index().by_id.contains_key(&(kind, id_of(number))))
            .ok_or_else(|| Refusal::Invalid(format!("every {} id of this site is taken", noun(kind))))?;
        Arc::make_mut(&mut self.registry).last_numbers.insert(kind, number);
        Ok(id_of(number))
    }

    fn index(&self) -> &Index {
        self.registry.index.get_or_init(|| {
            let mut index = Index::default();
            self.view.definitions.iter().for_each(|definition| index.add(definition));
            index
        })
    }
}

fn noun(kind: DefinitionKind) -> &'static str {
    match kind {
        DefinitionKind::PdxType => "PDX type",
        DefinitionKind::PdxEnum => "PDX enum",
        DefinitionKind::Instantiator => "Instantiator",
        DefinitionKind::DataSerializer => "DataSerializer",
    }
}
