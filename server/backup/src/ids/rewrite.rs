//! Replaces the PDX ids in a serialized object, and keeps every other byte.

use bytes::BufMut;
use druzy_codec::{DecodeError, FieldType, MAX_DEPTH, Object, PdxInstance, Reader, WriteData, code};
use druzy_grid::DefinitionKind::{PdxEnum, PdxType};

use super::{Id, Translation, Untranslatable};

/// An instance's type id follows its code and its length.
const TYPE_ID: std::ops::Range<usize> = 5..9;

impl Translation {
    /// `None` if the object is right as it is.
    pub(super) fn rewrite(&self, object: &[u8]) -> Result<Option<Vec<u8>>, Untranslatable> {
        if self.is_trivial { Ok(None) } else { self.rewrite_field(FieldType::Object, object, 0) }
    }

    fn rewrite_field(
        &self,
        field_type: FieldType,
        bytes: &[u8],
        depth: usize,
    ) -> Result<Option<Vec<u8>>, Untranslatable> {
        if !possible_ids(bytes).any(|id| self.here(id) != Ok(id.1)) {
            return Ok(None);
        }
        let mut walk =
            Walk { ids: self, reader: Reader::new(bytes), unread: bytes, uncopied: bytes, out: Vec::new() };
        let walked = if field_type == FieldType::Object { walk.object(depth) } else { walk.array(depth) };
        match walked {
            Ok(()) => self.require_unmoved(walk.reader.rest())?,
            Err(Untranslatable::Unreadable(_)) => self.require_unmoved(walk.unread)?,
            Err(error) => return Err(error),
        }
        Ok((!walk.out.is_empty()).then(|| [&walk.out, walk.uncopied].concat()))
    }

    /// `None` if the instance is right as it is.
    fn rewrite_instance(
        &self,
        instance: PdxInstance<'_>,
        whole: &[u8],
        depth: usize,
    ) -> Result<Option<Vec<u8>>, Untranslatable> {
        let id = self.here((PdxType, instance.type_id()))?;
        let Some(pdx_type) =
            self.types.get(&id).filter(|_| self.ids.contains_key(&(PdxType, instance.type_id())))
        else {
            return self.require_unmoved(whole).map(|()| None);
        };
        let fields = (0..pdx_type.fields().len()).map(|index| instance.field_bytes(pdx_type, index));
        let fields = fields.collect::<Result<Vec<_>, _>>()?;
        let mut rewritten = Vec::new();
        for (field, bytes) in pdx_type.fields().iter().zip(&fields) {
            rewritten.push(match field.field_type {
                FieldType::Object | FieldType::ObjectArray => {
                    self.rewrite_field(field.field_type, bytes, depth)?
                }
                _ => None,
            });
        }
        if rewritten.iter().all(Option::is_none) {
            let renamed = || [&whole[..TYPE_ID.start], &id.to_be_bytes(), &whole[TYPE_ID.end..]].concat();
            return Ok((id != instance.type_id()).then(renamed));
        }
        // An enum's id varies in length, so the offsets are worked out anew.
        let fields: Vec<&[u8]> =
            rewritten.iter().zip(fields).map(|(new, old)| new.as_deref().unwrap_or(old)).collect();
        let mut out = Vec::new();
        PdxInstance::write(&mut out, id, pdx_type, &fields)?;
        Ok(Some(out))
    }

    fn here(&self, id: Id) -> Result<i32, Untranslatable> {
        match self.ids.get(&id) {
            Some(&here) => Ok(here),
            None if self.taken.contains(&id) => Err(Untranslatable::Undefined(id.1)),
            None => Ok(id.1),
        }
    }

    /// For bytes whose structure is unknown. What looks like a moved id may be one, and cannot be replaced.
    fn require_unmoved(&self, bytes: &[u8]) -> Result<(), Untranslatable> {
        let moved = possible_ids(bytes).find(|id| self.ids.get(id).is_some_and(|&here| here != id.1));
        moved.map_or(Ok(()), |(_, id)| Err(Untranslatable::Hidden(id)))
    }
}

/// Every id that the bytes could hold, whatever their structure.
fn possible_ids(bytes: &[u8]) -> impl Iterator<Item = Id> {
    bytes.iter().enumerate().filter_map(|(index, &byte)| match byte {
        code::PDX => Some((PdxType, i32::from_be_bytes(bytes[index..].get(TYPE_ID)?.try_into().ok()?))),
        code::PDX_ENUM => match Object::read(&mut Reader::new(&bytes[index..])) {
            Ok(Object::PdxEnum(id)) => Some((PdxEnum, id)),
            _ => None,
        },
        _ => None,
    })
}

/// Each slice runs to the end of the input.
struct Walk<'a> {
    ids: &'a Translation,
    reader: Reader<'a>,
    /// From the start of the latest object.
    unread: &'a [u8],
    /// From the end of the latest replacement.
    uncopied: &'a [u8],
    out: Vec<u8>,
}

impl Walk<'_> {
    fn object(&mut self, depth: usize) -> Result<(), Untranslatable> {
        self.unread = self.reader.rest();
        if depth == MAX_DEPTH {
            return Err(DecodeError::TooDeep.into());
        }
        let (objects_each, comparators) = match self.reader.clone().u8()? {
            code::ARRAY_LIST
            | code::LINKED_LIST
            | code::VECTOR
            | code::STACK
            | code::HASH_SET
            | code::LINKED_HASH_SET => (1, 0),
            code::HASH_MAP
            | code::HASH_TABLE
            | code::IDENTITY_HASH_MAP
            | code::CONCURRENT_HASH_MAP
            | code::PROPERTIES => (2, 0),
            code::TREE_SET => (1, 1),
            code::TREE_MAP => (2, 1),
            code::OBJECT_ARRAY => {
                self.reader.u8()?;
                return self.array(depth + 1);
            }
            _ => return self.leaf(depth + 1),
        };
        self.reader.u8()?;
        let Some(length) = self.reader.array_length()? else { return Ok(()) };
        (0..length.saturating_mul(objects_each).saturating_add(comparators))
            .try_for_each(|_| self.object(depth + 1))
    }

    fn array(&mut self, depth: usize) -> Result<(), Untranslatable> {
        let Some(length) = self.reader.array_length()? else { return Ok(()) };
        self.reader.class_name()?;
        (0..length).try_for_each(|_| self.object(depth))
    }

    fn leaf(&mut self, depth: usize) -> Result<(), Untranslatable> {
        let object = Object::read(&mut self.reader)?;
        let whole = &self.unread[..self.unread.len() - self.reader.rest().len()];
        let replacement = match object {
            Object::Pdx(instance) => self.ids.rewrite_instance(instance, whole, depth)?,
            Object::PdxEnum(id) => {
                Some(self.ids.here((PdxEnum, id))?).filter(|&here| here != id).map(enum_object)
            }
            Object::Opaque(bytes) => self.ids.require_unmoved(bytes).map(|()| None)?,
            _ => None,
        };
        if let Some(replacement) = replacement {
            self.out.put_slice(&self.uncopied[..self.uncopied.len() - self.unread.len()]);
            self.out.put_slice(&replacement);
            self.uncopied = self.reader.rest();
        }
        Ok(())
    }
}

pub(super) fn enum_object(id: i32) -> Vec<u8> {
    let mut out = vec![code::PDX_ENUM, id.to_be_bytes()[0]];
    out.put_array_length((id & 0xFF_FFFF) as usize);
    out
}
