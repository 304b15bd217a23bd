//! What a query gives: values that own their bytes.

use std::sync::Arc;

use druzy_codec::json::{RenderError, render_key, render_value};
use druzy_codec::{KeyForm, TypeRegistry, ValueForm};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    Undefined,
    /// A whole `DataSerializer` object, which may be null. Stored ones keep the bytes that the client sent.
    Object(Vec<u8>),
    /// A row of several columns, or an entry, whose columns are `key` and `value`.
    Struct(Arc<[String]>, Vec<Datum>),
    Collection(Box<Collection>),
}

/// The rows of a `SELECT`, or another collection that a query made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collection {
    pub kind: CollectionKind,
    /// The column names, if every item is a [`Datum::Struct`] with them. Known even when there are no items.
    pub columns: Option<Arc<[String]>>,
    pub items: Vec<Datum>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CollectionKind {
    /// In no order, perhaps with duplicates.
    Bag,
    /// In no order, without duplicates.
    Set,
    /// In order, perhaps with duplicates.
    List,
    /// In order, without duplicates.
    OrderedSet,
}

impl CollectionKind {
    pub fn is_set(self) -> bool {
        matches!(self, Self::Set | Self::OrderedSet)
    }
}

impl Datum {
    /// Appends it to `text`, which may grow to `limit` bytes. A struct is an object, and UNDEFINED is null.
    pub fn render_json(
        &self,
        types: &dyn TypeRegistry,
        text: &mut String,
        limit: usize,
    ) -> Result<(), RenderError> {
        match self {
            Self::Undefined => text.push_str("null"),
            Self::Object(bytes) => render_value((ValueForm::Object, bytes), types, text, limit)?,
            Self::Struct(columns, fields) => {
                text.push('{');
                for (index, (column, field)) in columns.iter().zip(fields).enumerate() {
                    text.extend((index > 0).then_some(','));
                    render_key(KeyForm::Text(column.as_str().into()), types, text, limit)?;
                    text.push(':');
                    field.render_json(types, text, limit)?;
                }
                text.push('}');
            }
            Self::Collection(collection) => {
                text.push('[');
                for (index, item) in collection.items.iter().enumerate() {
                    text.extend((index > 0).then_some(','));
                    item.render_json(types, text, limit)?;
                }
                text.push(']');
            }
        }
        if text.len() > limit { Err(RenderError::TooLong) } else { Ok(()) }
    }

    /// About the memory that it takes.
    pub fn weight(&self) -> usize {
        let all = |items: &[Datum]| items.iter().map(Datum::weight).sum::<usize>();
        size_of::<Self>()
            + match self {
                Self::Undefined => 0,
                Self::Object(bytes) => bytes.capacity().max(8),
                Self::Struct(_, fields) => all(fields),
                Self::Collection(collection) => size_of::<Collection>() + all(&collection.items),
            }
    }
}
