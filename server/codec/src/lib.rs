//! Geode's value formats: `DataSerializer` objects, PDX, keys and Java hash codes. No I/O.

mod canonical;
mod class;
pub mod code;
mod error;
mod java_stream;
pub mod json;
mod key;
mod key_array;
mod key_part;
mod object;
mod pdx;
mod reader;
mod text;
mod value;
mod writer;

pub use class::JavaClass;
pub use error::DecodeError;
pub use java_stream::plain_form;
pub use key::{Key, KeyForm, bucket_of, key_identity};
pub use key_array::split_key_array;
pub use object::{MAX_DEPTH, MAX_OBJECTS, Object, PrimitiveArray};
pub use pdx::{FieldType, PdxEnum, PdxField, PdxInstance, PdxType, TypeRegistry};
pub use reader::Reader;
pub use text::JavaString;
pub use value::{Value, ValueForm, try_values_equal, values_equal, write_canonical};
pub use writer::WriteData;
