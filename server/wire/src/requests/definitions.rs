//! The PDX registry, and the registration of instantiators and serializers.

use bytes::BufMut;
use druzy_codec::{DecodeError, PdxEnum, PdxType, Reader, TypeRegistry, WriteData, code};
use druzy_grid::DefinitionKind;

use super::{Answered, Session};
use crate::failure::Failure;
use crate::java::{ExceptionClass, put_integer};
use crate::message::{Parts, kind};

/// No JVM can load a class with a longer name.
const MAX_CLASS_NAME_BYTES: usize = 65_535;

impl Session {
    async fn store_pdx(
        &self,
        kind: DefinitionKind,
        id: Option<i32>,
        serialized: &[u8],
    ) -> Result<i32, Failure> {
        if kind == DefinitionKind::PdxType {
            return Ok(self
                .grid
                .define(kind, id, &PdxType::parse(serialized)?.identity(), serialized)
                .await?);
        }
        let constant = PdxEnum::parse(serialized)?;
        let id = self.grid.define(kind, id, &constant.identity(), serialized).await?;
        match self.grid.pdx_enum(id) {
            Some(known) if known.ordinal != constant.ordinal => {
                let PdxEnum { class_name, name, ordinal } = constant;
                let message = format!(
                    "{class_name}.{name} is registered with ordinal {} and cannot move to {ordinal}; \
                     add new constants at the end of the enum",
                    known.ordinal
                );
                Err(Failure::Refused(ExceptionClass::PdxSerialization, message))
            }
            _ => Ok(id),
        }
    }

    /// A type is written anew, since the bytes that were registered do not hold its id.
    fn serialized_pdx(&self, kind: DefinitionKind, id: i32) -> Option<Vec<u8>> {
        match kind {
            DefinitionKind::PdxType => self.grid.pdx_type(id).map(|pdx_type| pdx_type.serialize(id)),
            _ => self.grid.pdx_enum(id).map(|constant| constant.serialize()),
        }
    }

    pub(super) async fn define_pdx(&mut self, kind: DefinitionKind, mut parts: Parts<'_>) -> Answered {
        let id = self.store_pdx(kind, None, parts.object()?).await?;
        self.out.message(kind::RESPONSE, |parts| parts.int(id));
        Ok(())
    }

    /// A client with pools to several clusters passes on the ids that another one chose.
    pub(super) async fn add_pdx(&mut self, kind: DefinitionKind, mut parts: Parts<'_>) -> Answered {
        let serialized = parts.object()?;
        self.store_pdx(kind, Some(parts.int()?), serialized).await?;
        self.acknowledge()
    }

    pub(super) async fn get_pdx(&mut self, kind: DefinitionKind, mut parts: Parts<'_>) -> Answered {
        let id = parts.int()?;
        if self.grid.definition(kind, id).is_none() {
            self.grid.refresh().await?;
        }
        let serialized = self.serialized_pdx(kind, id);
        self.respond(|out| out.put_slice(serialized.as_deref().unwrap_or(&[code::NULL])))
    }

    pub(super) async fn list_pdx(&mut self, kind: DefinitionKind) -> Answered {
        self.grid.refresh().await?;
        let view = self.grid.view();
        let ids = view
            .definitions
            .iter()
            .filter(|definition| definition.kind == kind)
            .map(|definition| definition.id);
        let all: Vec<_> = ids.filter_map(|id| Some((id, self.serialized_pdx(kind, id)?))).collect();
        self.respond(|out| {
            out.put_u8(code::HASH_MAP);
            out.put_array_length(all.len());
            for (id, serialized) in all {
                put_integer(id, out);
                out.put_slice(&serialized);
            }
        })
    }

    /// Each registration is its class names and then its id. An event id ends the request.
    pub(super) async fn register(&mut self, kind: DefinitionKind, mut parts: Parts<'_>) -> Answered {
        let names_each = if kind == DefinitionKind::Instantiator { 2 } else { 1 };
        let mut first_error = None;
        while parts.remaining() > 1 {
            let mut names = Vec::new();
            for _ in 0..names_each {
                let name = Reader::new(parts.bytes()?).string()?;
                // A client cannot open a feed that names a blank class.
                let name = name.filter(|name| {
                    name.as_modified_utf8().len() <= MAX_CLASS_NAME_BYTES && !name.to_text().trim().is_empty()
                });
                names.put_java_string(&name.ok_or(DecodeError::Malformed("a class name was expected"))?);
            }
            // One conflict must not keep the client's other registrations out.
            let defined = self.grid.define(kind, Some(parts.int()?), &names, &names).await;
            first_error = first_error.or(defined.err());
        }
        first_error.map_or_else(|| self.acknowledge(), |error| Err(error.into()))
    }
}
