//! Exceptions as Java serialization streams.

use bytes::BufMut;
use druzy_codec::code;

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
    RegionDestroyed {
        path: String,
    },
    Serialization,
    /// The client repeats the request on another server, without counting this one as dead.
    SocketTimeout,
    Timeout,
    UnsupportedOperation,
}

/// A class as a stream describes it, with at most one field.
struct Description {
    name: &'static str,
    serial_version: i64,
    field_name_and_type: Option<(&'static str, &'static str)>,
}

const THROWABLE: Description = Description {
    name: "java.lang.Throwable",
    serial_version: -3042686055658047285,
    field_name_and_type: Some(("detailMessage", STRING_TYPE)),
};

const EMPTY_SET: Description = Description {
    name: "java.util.Collections$EmptySet",
    serial_version: 1582296315990362920,
    field_name_and_type: None,
};

impl ExceptionClass {
    fn description(&self) -> Description {
        let (name, serial_version, field_name_and_type) = match self {
            Self::ClassCast => ("java.lang.ClassCastException", -9223365651070458532, None),
            Self::DiskAccess => ("org.apache.geode.cache.DiskAccessException", 5799100281147167888, None),
            Self::IllegalArgument => ("java.lang.IllegalArgumentException", -5365630128856068164, None),
            Self::IllegalState => ("java.lang.IllegalStateException", -1848914673093119416, None),
            Self::InvalidDelta => ("org.apache.geode.InvalidDeltaException", 7846464807353214091, None),
            Self::LowMemory => (
                "org.apache.geode.cache.LowMemoryException",
                6585765466722883168,
                Some(("critMems", SET_TYPE)),
            ),
            Self::PartitionOffline => (
                "org.apache.geode.cache.persistence.PartitionOfflineException",
                -6471045959318795870,
                Some(("offlineMembers", SET_TYPE)),
            ),
            Self::PartitionStorage => {
                ("org.apache.geode.cache.PartitionedRegionStorageException", 5905463619475329732, None)
            }
            Self::PdxSerialization => {
                ("org.apache.geode.pdx.PdxSerializationException", -3843814927034345635, None)
            }
            Self::RegionDestroyed { .. } => (
                "org.apache.geode.cache.RegionDestroyedException",
                319804842308010754,
                Some(("regionFullPath", STRING_TYPE)),
            ),
            Self::Serialization => ("org.apache.geode.SerializationException", 7783018024920098997, None),
            Self::SocketTimeout => ("java.net.SocketTimeoutException", -8846654841826352300, None),
            Self::Timeout => ("org.apache.geode.cache.TimeoutException", -6260761691185737442, None),
            Self::UnsupportedOperation => {
                ("java.lang.UnsupportedOperationException", -1242599979055084673, None)
            }
        };
        Description { name, serial_version, field_name_and_type }
    }

    /// Writes an instance as a `DataSerializer` object.
    ///
    /// Java lets a stream leave out fields and superclasses, so only those that hold something are named.
    pub fn write(&self, message: &str, out: &mut Vec<u8>) {
        let description = self.description();
        out.put_u8(code::SERIALIZABLE);
        out.put_slice(STREAM_HEADER);
        begin_object(&[&description, &THROWABLE], out);
        put_string(message, out);
        if let Self::RegionDestroyed { path } = self {
            put_string(path, out);
        } else if description.field_name_and_type.is_some() {
            begin_object(&[&EMPTY_SET], out);
        }
    }
}

/// The values of the fields must follow, those of the last class first.
fn begin_object(lineage: &[&Description], out: &mut Vec<u8>) {
    out.put_u8(OBJECT);
    for class in lineage {
        out.put_u8(CLASS_DESCRIPTION);
        put_utf(class.name, out);
        out.put_i64(class.serial_version);
        out.put_u8(IS_SERIALIZABLE);
        out.put_u16(class.field_name_and_type.is_some().into());
        if let Some((name, field_type)) = class.field_name_and_type {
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
        ] {
            let mut out = Vec::new();
            class.write(&"\0😀".repeat(20_000), &mut out);
            assert_eq!(Object::read(&mut Reader::new(&out)), Ok(Object::Opaque(&out)), "{class:?}");
        }
    }
}
