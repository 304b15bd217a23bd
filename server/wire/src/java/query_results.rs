//! A query's results, and the types that describe them.

use bytes::BufMut;
use druzy_codec::{WriteData, code};
use druzy_grid::{CollectionKind, Datum};

const OBJECT_TYPE: i16 = -61;
const STRUCT_TYPE: i16 = -60;
const COLLECTION_TYPE: i16 = -59;
const UNDEFINED: i16 = 31;
const STRUCT: i16 = 32;

const OBJECT_CLASS: &str = "java.lang.Object";

/// From this the client picks its container. It keeps anything ordered in a list.
pub fn put_collection_type(kind: CollectionKind, columns: Option<&[String]>, out: &mut Vec<u8>) {
    out.put_fixed_id(COLLECTION_TYPE);
    out.put_class(match kind {
        CollectionKind::Bag => "java.util.Collection",
        CollectionKind::Set => "java.util.Set",
        CollectionKind::List | CollectionKind::OrderedSet => "java.util.List",
    });
    match columns {
        Some(columns) => put_struct_type(columns, out),
        None => put_object_type(out),
    }
}

/// With `are_structs`, a row is only its fields: the collection's type has their names.
pub fn put_rows(rows: impl ExactSizeIterator<Item = Datum>, are_structs: bool, out: &mut Vec<u8>) {
    out.put_u8(code::OBJECT_ARRAY);
    begin_array(rows.len(), OBJECT_CLASS, out);
    for row in rows {
        match row {
            Datum::Struct(_, fields) if are_structs => {
                out.put_u8(code::OBJECT_ARRAY);
                put_fields(&fields, out);
            }
            other => put_datum(&other, out),
        }
    }
}

fn put_datum(datum: &Datum, out: &mut Vec<u8>) {
    match datum {
        Datum::Undefined => out.put_fixed_id(UNDEFINED),
        Datum::Object(bytes) => out.put_slice(bytes),
        Datum::Struct(columns, fields) => {
            out.put_fixed_id(STRUCT);
            put_struct_type(columns, out);
            put_fields(fields, out);
        }
        Datum::Collection(collection) => {
            out.put_u8(match collection.kind {
                CollectionKind::Bag | CollectionKind::List => code::ARRAY_LIST,
                CollectionKind::Set => code::HASH_SET,
                CollectionKind::OrderedSet => code::LINKED_HASH_SET,
            });
            out.put_array_length(collection.items.len());
            collection.items.iter().for_each(|item| put_datum(item, out));
        }
    }
}

fn put_fields(fields: &[Datum], out: &mut Vec<u8>) {
    begin_array(fields.len(), OBJECT_CLASS, out);
    fields.iter().for_each(|field| put_datum(field, out));
}

fn put_object_type(out: &mut Vec<u8>) {
    out.put_fixed_id(OBJECT_TYPE);
    out.put_class(OBJECT_CLASS);
}

fn put_struct_type(columns: &[String], out: &mut Vec<u8>) {
    out.put_fixed_id(STRUCT_TYPE);
    out.put_class("org.apache.geode.cache.query.Struct");
    out.put_array_length(columns.len());
    columns.iter().for_each(|column| out.put_string(column));
    begin_array(columns.len(), "org.apache.geode.cache.query.types.ObjectType", out);
    columns.iter().for_each(|_| put_object_type(out));
}

fn begin_array(length: usize, item_class: &str, out: &mut Vec<u8>) {
    out.put_array_length(length);
    out.put_class(item_class);
}
