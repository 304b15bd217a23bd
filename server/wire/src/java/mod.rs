//! Geode's own Java classes, as they appear on the wire.

mod event_id;
mod exception;
mod member;
mod object_list;
mod query_results;
mod version_tag;

use bytes::BufMut;
use druzy_codec::{DecodeError, JavaString, Reader, ValueForm, WriteData, code};
use druzy_grid::Content;
use druzy_peer::Address;
pub use event_id::{EventIds, read_thread_and_sequence};
pub use exception::ExceptionClass;
pub use member::{ClientIdentity, server_member};
pub use object_list::{put_entry_list, put_initial_entries, put_version_list};
pub use query_results::{put_collection_type, put_rows};
pub use version_tag::put_version_tag;

/// Geode 1.15's version number, which 2.0 clients send too.
pub const PROTOCOL_VERSION: i16 = 150;

/// `Token.INVALID`, which stands for the missing value of an invalid entry.
pub const INVALID_TOKEN: &[u8] = &[code::FIXED_ID_SHORT, 0, 141];

/// The form of `DataOutput.writeUTF`. Text that might not fit is cut short.
pub fn put_utf(text: &str, out: &mut Vec<u8>) {
    let text = JavaString::from(&text[..text.floor_char_boundary(usize::from(u16::MAX) / 2)]);
    out.put_u16(text.as_modified_utf8().len() as u16);
    out.put_slice(text.as_modified_utf8());
}

pub fn put_integer(value: i32, out: &mut Vec<u8>) {
    out.put_u8(code::INTEGER);
    out.put_i32(value);
}

pub fn put_boolean(value: bool, out: &mut Vec<u8>) {
    out.extend([code::BOOLEAN, value.into()]);
}

/// An entry's value as an object, or null if it has none.
pub fn put_content(content: Content<'_>, out: &mut Vec<u8>) {
    match content {
        Content::Value(ValueForm::Object, bytes) => out.put_slice(bytes),
        Content::Value(ValueForm::Bytes, bytes) => {
            out.put_u8(code::BYTE_ARRAY);
            out.put_byte_array(bytes);
        }
        Content::Withheld | Content::Invalid | Content::Tombstone => out.put_u8(code::NULL),
    }
}

pub fn put_location(address: &Address, out: &mut Vec<u8>) {
    out.put_string(&address.host);
    out.put_i32(address.port.into());
}

/// The start of a `DataSerializable` that is known by its name.
pub fn begin_named(class_name: &str, out: &mut Vec<u8>) {
    out.put_u8(code::DATA_SERIALIZABLE);
    out.put_class(class_name);
}

/// Seven bits a byte, lowest first.
fn put_variable_length(mut value: u64, out: &mut Vec<u8>) {
    while value > 0x7F {
        out.put_u8(value as u8 | 0x80);
        value >>= 7;
    }
    out.put_u8(value as u8);
}

pub fn read_version(reader: &mut Reader<'_>) -> Result<i16, DecodeError> {
    match reader.i8()? {
        -1 => reader.i16(),
        version => Ok(version.into()),
    }
}

fn expect_fixed_id(id: u8, reader: &mut Reader<'_>) -> Result<(), DecodeError> {
    if reader.u8()? != code::FIXED_ID_BYTE || reader.u8()? != id {
        return Err(DecodeError::Malformed("an object is not of the expected class"));
    }
    Ok(())
}
