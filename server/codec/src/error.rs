/// Why bytes could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the data ends too soon")]
    Truncated,
    #[error("the data is malformed: {0}")]
    Malformed(&'static str),
    #[error("the serialization code {0} is unknown")]
    UnknownCode(u8),
    #[error("the object is nested too deeply")]
    TooDeep,
    #[error("the object is too large to be read by the server")]
    TooLarge,
    /// The registry may only be behind: refresh it and try again.
    #[error("the PDX type {0} is not registered")]
    UnknownPdxType(i32),
    /// The registry may only be behind: refresh it and try again.
    #[error("the PDX enum {0} is not registered")]
    UnknownPdxEnum(i32),
    #[error(
        "a DataSerializable object inside a collection has no length, so only its Java class can read it; \
         send such objects one at a time, or serialize them with PDX"
    )]
    Undelimited,
    #[error("a key cannot be null")]
    NullKey,
}

impl DecodeError {
    /// Whether a newer type registry could make the same bytes readable.
    pub fn is_unknown_type(&self) -> bool {
        matches!(self, Self::UnknownPdxType(_) | Self::UnknownPdxEnum(_))
    }
}
