//! PDX: values whose fields are described by a type in a shared registry.

mod enumeration;
mod field;
mod instance;
mod pdx_type;

use std::sync::Arc;

pub use enumeration::PdxEnum;
pub use field::{FieldType, PdxField};
pub use instance::PdxInstance;
pub use pdx_type::PdxType;

/// Looks up definitions by id. Types and enums are numbered separately.
pub trait TypeRegistry {
    fn pdx_type(&self, id: i32) -> Option<Arc<PdxType>>;
    fn pdx_enum(&self, id: i32) -> Option<Arc<PdxEnum>>;
}
