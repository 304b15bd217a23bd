//! Exceptions as Java serialization streams.

use bytes::BufMut;
use druzy_codec::code;
use druzy_grid::ErrorKind;

use super::put_utf;

const STREAM_HEADER: &[u8] = &[0xAC, 0xED, 0, 5];
const NULL: u8 = 0x70;
const CLASS_DESCRIPTION: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const END_OF_BLOCKS: u8 = 0x78;
const IS_SERIALIZABLE: u8 = 2;

const STRING_TYPE: &str = "Ljava/lang/String;";
const SET_TYPE: &str = "Ljava/util/Set;";

/// The exceptions that a client can be given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExceptionClass {
    ClassCast,
    DiskAccess,
    IllegalArgument,
    IllegalState,
    InvalidDelta,
    LowMemory,
    PartitionOffline,
    PartitionStorage,
    PdxSerialization,
    Query(ErrorKind),
    RegionDestroyed {
        path: String,
    },
    Serialization,
    /// The client repeats the request on another server, without counting this one as dead.
    SocketTimeout,
    Timeout,
    UnsupportedOperation,
}

/// A class as a stream describes it.
struct Description {
    name: &'static str,
    serial_version: i64,
    /// Each one's name and type.
    fields: &'static [(&'static str, &'static str)],
}

const THROWABLE: Description = Description {
    name: "java.lang.Throwable",
    serial_version: -3042686055658047285,
    fields: &[("detailMessage", STRING_TYPE)],
};

const THROWABLE_WITH_CAUSE: Description = Description {
    fields: &[("cause", "Ljava/lang/Throwable;"), ("detailMessage", STRING_TYPE)],
    ..THROWABLE
};

const QUERY_EXCEPTION: Description = Description {
    name: "org.apache.geode.cache.query.QueryException",
    serial_version: 7100830250939955452,
    fields: &[],
};

const EMPTY_SET: Description =
    Description { name: "java.util.Collections$EmptySet", serial_version: 1582296315990362920, fields: &[] };

impl ExceptionClass {
    fn description(&self) -> Description {
        let (name, serial_version, fields): (_, _, &[_]) = match self {
            Self::ClassCast => ("java.lang.ClassCastException", -9223365651070458532, &[]),
            Self::DiskAccess => ("org.apache.geode.cache.DiskAccessException", 5799100281147167888, &[]),
            Self::IllegalArgument => ("java.lang.IllegalArgumentException", -5365630128856068164, &[]),
            Self::IllegalState => ("java.lang.IllegalStateException", -1848914673093119416, &[]),
            Self::InvalidDelta => ("org.apache.geode.InvalidDeltaException", 7846464807353214091, &[]),
            Self::LowMemory => {
                ("org.apache.geode.cache.LowMemoryException", 6585765466722883168, &[("critMems", SET_TYPE)])
            }
            Self::PartitionOffline => (
                "org.apache.geode.cache.persistence.PartitionOfflineException",
                -6471045959318795870,
                &[("offlineMembers", SET_TYPE)],
            ),
            Self::PartitionStorage => {
                ("org.apache.geode.cache.PartitionedRegionStorageException", 5905463619475329732, &[])
            }
            Self::PdxSerialization => {
                ("org.apache.geode.pdx.PdxSerializationException", -3843814927034345635, &[])
            }
            Self::Query(kind) => return query_exception(*kind),
            Self::RegionDestroyed { .. } => (
                "org.apache.geode.cache.RegionDestroyedException",
                319804842308010754,
                &[("regionFullPath", STRING_TYPE)],
            ),
            Self::Serialization => ("org.apache.geode.SerializationException", 7783018024920098997, &[]),
            Self::SocketTimeout => ("java.net.SocketTimeoutException", -8846654841826352300, &[]),
            Self::Timeout => ("org.apache.geode.cache.TimeoutException", -6260761691185737442, &[]),
            Self::UnsupportedOperation => {
                ("java.lang.UnsupportedOperationException", -1242599979055084673, &[])
            }
        };
        Description { name, serial_version, fields }
    }

    /// Writes an instance as a `DataSerializer` object.
    ///
    /// Java lets a stream leave out fields and superclasses, so only those that hold something are named.
    pub fn write(&self, message: &str, out: &mut Vec<u8>) {
        let description = self.description();
        out.put_u8(code::SERIALIZABLE);
        out.put_slice(STREAM_HEADER);
        if matches!(self, Self::Query(ErrorKind::Timeout | ErrorKind::LowMemory)) {
            // Geode's clients get a plain `QueryException` for these, so the exact class is its cause.
            begin_object(&[&QUERY_EXCEPTION, &THROWABLE_WITH_CAUSE], out);
            begin_object(&[&description, &THROWABLE], out);
            put_string(message, out);
        } else {
            begin_object(&[&description, &THROWABLE], out);
        }
        put_string(message, out);
        if let Self::RegionDestroyed { path } = self {
            put_string(path, out);
        } else if !description.fields.is_empty() {
            begin_object(&[&EMPTY_SET], out);
        }
    }
}

fn query_exception(kind: ErrorKind) -> Description {
    macro_rules! named {
        ($name:literal) => {
            concat!("org.apache.geode.cache.query.", $name, "Exception")
        };
    }
    let (name, serial_version) = match kind {
        ErrorKind::Invalid => (named!("QueryInvalid"), 2849255122285215114),
        ErrorKind::RegionNotFound => (named!("RegionNotFound"), 592495934010222373),
        // Geode has a class for this, and never throws it.
        ErrorKind::ParameterCount => return ExceptionClass::IllegalArgument.description(),
        ErrorKind::TypeMismatch | ErrorKind::Opaque => (named!("TypeMismatch"), 4205901708655503775),
        ErrorKind::NameNotFound => (named!("NameNotFound"), 4827972941932684358),
        ErrorKind::AmbiguousName => (named!("AmbiguousName"), 5635771575414148564),
        ErrorKind::FunctionDomain => (named!("FunctionDomain"), 1198115662851760423),
        ErrorKind::Invocation | ErrorKind::Unavailable | ErrorKind::UnknownType => {
            (named!("QueryInvocationTarget"), 2978208305701582906)
        }
        ErrorKind::Timeout => (named!("QueryExecutionTimeout"), 3153027985663954674),
        ErrorKind::LowMemory => (named!("QueryExecutionLowMemory"), -8070816454346497899),
    };
    Description { name, serial_version, fields: &[] }
}

/// The values of the fields must follow, those of the last class first.
fn begin_object(lineage: &[&Description], out: &mut Vec<u8>) {
    out.put_u8(OBJECT);
    for class in lineage {
        out.put_u8(CLASS_DESCRIPTION);
        put_utf(class.name, out);
        out.put_i64(class.serial_version);
        out.put_u8(IS_SERIALIZABLE);
        out.put_u16(class.fields.len() as u16);
        for (name, field_type) in class.fields {
            out.put_u8(b'L');
            put_utf(name, out);
            put_string(field_type, out);
        }
        out.put_u8(END_OF_BLOCKS);
    }
    out.put_u8(NULL);
}

fn put_string(text: &str, out: &mut Vec<u8>) {
    out.put_u8(STRING);
    put_utf(text, out);
}

#[cfg(test)]
mod tests {
    use druzy_codec::{Object, Reader};

    use super::ExceptionClass::*;

    #[test]
    fn every_exception_is_one_whole_stream_however_long_its_message() {
        let region_destroyed = RegionDestroyed { path: "/orders".into() };
        for class in [
            ClassCast,
            DiskAccess,
            PartitionStorage,
            IllegalArgument,
            IllegalState,
            InvalidDelta,
            LowMemory,
            PartitionOffline,
            PdxSerialization,
            region_destroyed,
            Serialization,
            SocketTimeout,
            Timeout,
            UnsupportedOperation,
        ]
        .into_iter()
        .chain((0..).map_while(druzy_grid::ErrorKind::from_number).map(Query))
        {
            let mut out = Vec::new();
            class.write(&"\0😀".repeat(20_000), &mut out);
            assert_eq!(Object::read(&mut Reader::new(&out)), Ok(Object::Opaque(&out)), "{class:?}");
        }
    }
}
