//! Serializer registrations, which reach a client only by its feed.

use std::sync::Arc;

use bytes::BufMut;
use druzy_codec::{Reader, WriteData, code};
use druzy_grid::{Definition, DefinitionKind};

use crate::java::put_integer;
use crate::message::{Output, kind};

/// A registration's content is its class names, as tagged strings.
pub fn put_all(definitions: &[Arc<Definition>], out: &mut Vec<u8>) {
    let names_in_list: &[u8] = &[code::ARRAY_LIST, 2];
    for (kind, prefix) in
        [(DefinitionKind::Instantiator, names_in_list), (DefinitionKind::DataSerializer, &[])]
    {
        let of_kind = || definitions.iter().filter(|definition| definition.kind == kind);
        out.put_array_length(of_kind().count());
        for definition in of_kind() {
            put_integer(definition.id, out);
            out.put_slice(prefix);
            out.put_slice(&definition.content.0);
        }
    }
    // Only a serializer's own code knows which classes it supports, so that map is empty.
    out.put_array_length(0);
}

pub fn push(definition: &Definition, event_id: impl FnOnce(&mut Vec<u8>), out: &mut Output) {
    let message_kind = match definition.kind {
        DefinitionKind::Instantiator => kind::REGISTER_INSTANTIATORS,
        DefinitionKind::DataSerializer => kind::REGISTER_DATA_SERIALIZERS,
        DefinitionKind::PdxType | DefinitionKind::PdxEnum => return,
    };
    out.message(message_kind, |parts| {
        let mut names = Reader::new(&definition.content.0);
        while let Ok(Some(name)) = names.string() {
            let mut tagged = Vec::new();
            tagged.put_java_string(&name);
            parts.bytes(&tagged);
        }
        parts.int(definition.id);
        if definition.kind == DefinitionKind::DataSerializer {
            // The number of supported classes.
            parts.int(0);
        }
        parts.object(event_id);
    });
}
