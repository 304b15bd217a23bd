use druzy_codec::DecodeError;

pub(crate) type Result<T> = std::result::Result<T, QueryError>;

/// Why a query failed. The numbers pass between servers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum ErrorKind {
    /// The text is not a query, or breaks one of the language's rules.
    Invalid = 0,
    RegionNotFound = 1,
    ParameterCount = 2,
    TypeMismatch = 3,
    /// No such attribute or method.
    NameNotFound = 4,
    AmbiguousName = 5,
    /// `ELEMENT` of a collection that has not exactly one element.
    FunctionDomain = 6,
    /// A method or an operator failed, as in a division by zero.
    Invocation = 7,
    /// It had to look inside a value that only a Java class can read, or that is damaged.
    Opaque = 8,
    Timeout = 9,
    LowMemory = 10,
    /// Some of the data cannot be reached now.
    Unavailable = 11,
    /// The type registry may only be behind.
    UnknownType = 12,
}

impl ErrorKind {
    pub fn from_number(number: u32) -> Option<Self> {
        use ErrorKind::*;
        #[rustfmt::skip]
        const ALL: [ErrorKind; 13] = [
            Invalid, RegionNotFound, ParameterCount, TypeMismatch, NameNotFound, AmbiguousName, FunctionDomain,
            Invocation, Opaque, Timeout, LowMemory, Unavailable, UnknownType,
        ];
        ALL.get(number as usize).copied()
    }

    #[cold]
    pub fn because(self, message: impl Into<String>) -> QueryError {
        QueryError(Box::new((self, message.into())))
    }
}

/// One word wide, since every step of an evaluation returns a result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.1)]
pub struct QueryError(Box<(ErrorKind, String)>);

impl QueryError {
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }
}

impl From<DecodeError> for QueryError {
    #[cold]
    fn from(error: DecodeError) -> Self {
        let kind = if error.is_unknown_type() { ErrorKind::UnknownType } else { ErrorKind::Opaque };
        kind.because(format!("a value cannot be read: {error}"))
    }
}
