use bumpalo::Bump;
use druzy_codec::{KeyForm, ValueForm};
use druzy_store::{Content, Entry};

use crate::error::Result;
use crate::program::Slot;
use crate::value::Value;

/// Where each iterator stands, the innermost first.
pub struct Scope<'a> {
    slot: Option<Slot>,
    item: Item<'a>,
    outer: Option<&'a Scope<'a>>,
    /// Emptied when the innermost iterator moves on.
    pub arena: &'a Bump,
    /// The one that the outermost loop is in.
    pub bucket: u32,
}

#[derive(Clone, Copy)]
pub enum Item<'a> {
    Element(Value<'a>),
    Entry(&'a Entry),
}

impl<'a> Scope<'a> {
    pub fn root(arena: &'a Bump) -> Self {
        Self::in_bucket(0, arena)
    }

    pub fn in_bucket(bucket: u32, arena: &'a Bump) -> Self {
        Self { slot: None, item: Item::Element(Value::Undefined), outer: None, arena, bucket }
    }

    #[inline]
    pub fn with(&'a self, slot: Slot, item: Item<'a>, arena: &'a Bump) -> Self {
        Self { slot: Some(slot), item, outer: Some(self), arena, bucket: self.bucket }
    }

    pub fn with_arena(&self, arena: &'a Bump) -> Self {
        Self { arena, ..*self }
    }

    #[inline(always)]
    fn item(&self, slot: Slot) -> &Item<'a> {
        let mut scope = self;
        while let Some(outer) = scope.outer.filter(|_| scope.slot != Some(slot)) {
            scope = outer;
        }
        &scope.item
    }

    /// The bytes of [`Scope::value`], if it is a serialized object.
    #[inline(always)]
    pub fn object(&self, slot: Slot) -> Option<&'a [u8]> {
        match *self.item(slot) {
            Item::Element(Value::Stored(bytes)) => Some(bytes),
            Item::Element(_) => None,
            Item::Entry(entry) => match entry.content() {
                Content::Value(ValueForm::Object, bytes) => Some(bytes),
                _ => None,
            },
        }
    }

    /// A collection's element, or an entry's value.
    #[inline]
    pub fn value(&self, slot: Slot) -> Result<Value<'a>> {
        match *self.item(slot) {
            Item::Element(value) => Ok(value),
            Item::Entry(entry) => match entry.content() {
                Content::Value(ValueForm::Object, bytes) => Value::read(bytes, self.arena),
                Content::Value(ValueForm::Bytes, bytes) => Ok(Value::byte_array(bytes, self.arena)),
                _ => Ok(Value::Null),
            },
        }
    }

    pub fn key(&self, slot: Slot) -> Result<Value<'a>> {
        let Item::Entry(entry) = *self.item(slot) else { return Ok(Value::Undefined) };
        match KeyForm::from_stored(entry.key()) {
            KeyForm::Text(text) => Ok(Value::string(&text, self.arena)),
            KeyForm::Object(bytes) => Value::read(bytes, self.arena),
        }
    }
}
