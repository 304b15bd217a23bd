//! Keys, and the form in which they are stored. The first byte chooses the layout; a new layout takes a
//! new first byte.
//!
//! | First byte | Then | Identity |
//! |---|---|---|
//! | `0x00` | a string in modified UTF-8 | all of it |
//! | a serialization code | the rest of an object that has only one serialization | all of it |
//! | `0xFF` | the length of the canonical form, that form, the hash, a flag, the object as sent | up to the hash |

use bytes::{BufMut, Bytes};

use crate::canonical::{self, Hash};
use crate::{DecodeError, JavaString, Object, Reader, TypeRegistry, WriteData};

const TEXT: u8 = 0;
const COMPOSITE: u8 = 0xFF;

/// The key of an entry. Two keys are equal when Java would find them equal.
#[derive(Clone, Debug)]
pub struct Key {
    stored: Bytes,
    hash: Hash,
}

/// A key as a client should be given it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeyForm<'a> {
    Text(JavaString<'a>),
    /// A `DataSerializer` object.
    Object(&'a [u8]),
}

impl<'a> KeyForm<'a> {
    /// Reads the form of [`Key::stored`].
    pub fn from_stored(stored: &'a [u8]) -> Self {
        match stored {
            [TEXT, text @ ..] => Self::Text(JavaString::from_normalized(text)),
            _ => Self::Object(Composite::parse(stored).map_or(stored, |composite| composite.original)),
        }
    }

    /// Appends the key as a `DataSerializer` object.
    pub fn write_object(&self, out: &mut impl BufMut) {
        match self {
            Self::Text(text) => out.put_java_string(text),
            Self::Object(bytes) => out.put_slice(bytes),
        }
    }
}

impl Key {
    pub fn text(text: &str) -> Key {
        Self::from_java_string(&text.into())
    }

    pub fn from_java_string(text: &JavaString<'_>) -> Key {
        let stored = [&[TEXT], text.as_modified_utf8()].concat().into();
        Key { stored, hash: Hash { value: text.java_hash(), is_javas: true } }
    }

    /// Makes a key of a `DataSerializer` object.
    pub fn from_object(serialized: &[u8], types: &dyn TypeRegistry) -> Result<Key, DecodeError> {
        let object = decode(serialized)?;
        if let Object::String(text) = &object {
            return Ok(Self::from_java_string(text));
        }
        if let Some(hash) = plain_hash(&object, serialized) {
            return Ok(Key { stored: Bytes::copy_from_slice(serialized), hash });
        }
        let mut identity = Vec::new();
        let hash = canonical::write(&object, types, &mut identity)?;
        let mut stored = Vec::with_capacity(identity.len() + serialized.len() + 11);
        stored.put_u8(COMPOSITE);
        stored.put_byte_array(&identity);
        stored.put_i32(hash.value);
        stored.put_u8(hash.is_javas.into());
        stored.put_slice(serialized);
        Ok(Key { stored: stored.into(), hash })
    }

    pub fn from_stored(stored: Bytes) -> Result<Key, DecodeError> {
        let hash = match &*stored {
            [TEXT, text @ ..] => {
                Hash { value: JavaString::from_modified_utf8(text)?.java_hash(), is_javas: true }
            }
            [COMPOSITE, ..] => Composite::parse(&stored)?.hash,
            serialized => plain_hash(&decode(serialized)?, serialized)
                .ok_or(DecodeError::Malformed("a stored key was expected"))?,
        };
        Ok(Key { stored, hash })
    }

    /// The compact form that is stored and replicated.
    #[inline]
    pub fn stored(&self) -> &Bytes {
        &self.stored
    }

    pub fn form(&self) -> KeyForm<'_> {
        KeyForm::from_stored(&self.stored)
    }

    /// Java's `hashCode` where it can be known, else a stable hash of the identity.
    #[inline]
    pub fn routing_hash(&self) -> i32 {
        self.hash.value
    }

    /// False where a client's hash may differ, so that a single-hop hint would not help it.
    #[inline]
    pub fn client_routes_alike(&self) -> bool {
        self.hash.is_javas
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        key_identity(&self.stored) == key_identity(&other.stored)
    }
}

impl Eq for Key {}

impl std::hash::Hash for Key {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        key_identity(&self.stored).hash(state);
    }
}

/// The part of a stored key that decides equality.
#[inline]
pub fn key_identity(stored: &[u8]) -> &[u8] {
    match stored {
        [COMPOSITE, ..] => Composite::parse(stored).map_or(stored, |composite| composite.identity),
        _ => stored,
    }
}

/// The bucket that a Geode client picks for a hash.
#[inline]
pub fn bucket_of(hash: i32, buckets: u32) -> u32 {
    hash.unsigned_abs().checked_rem(buckets).unwrap_or(0)
}

fn decode(serialized: &[u8]) -> Result<Object<'_>, DecodeError> {
    match Object::decode(serialized) {
        Ok(Object::Null) => Err(DecodeError::NullKey),
        Err(DecodeError::Undelimited) => Ok(Object::Opaque(serialized)),
        decoded => decoded,
    }
}

/// The hash of an object that is stored as it was sent, or `None` if it needs another layout.
fn plain_hash(object: &Object<'_>, serialized: &[u8]) -> Option<Hash> {
    match object {
        Object::String(_) => None,
        Object::Opaque(_) | Object::BigInteger(_) | Object::BigDecimal(_) | Object::PrimitiveArray(_) => {
            Some(Hash::substitute(serialized))
        }
        _ => Hash::of_scalar(object),
    }
}

struct Composite<'a> {
    identity: &'a [u8],
    hash: Hash,
    original: &'a [u8],
}

impl<'a> Composite<'a> {
    fn parse(stored: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(stored);
        if reader.u8()? != COMPOSITE {
            return Err(DecodeError::Malformed("a stored key was expected"));
        }
        reader.byte_array()?;
        let identity = reader.since(stored);
        let hash = Hash { value: reader.i32()?, is_javas: reader.u8()? != 0 };
        Ok(Self { identity, hash, original: reader.rest() })
    }
}
