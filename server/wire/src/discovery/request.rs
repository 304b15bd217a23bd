use druzy_codec::{DecodeError, Reader, code};
use druzy_peer::Address;

use crate::handshake::starts_handshake;
use crate::java::ClientIdentity;

const LOCATOR_PROTOCOL: i32 = 1002;
const VERSION_REQUEST: &str = "com.gemstone.org.jgroups.stack.tcpserver.VersionRequest";
const ALL_SERVERS: i8 = -43;
const REPLACEMENT: i8 = -48;
const QUEUE_SERVERS: i8 = -52;
const CONNECTION: i8 = -53;
const LOCATORS: i8 = -54;

const NOT_A_CLIENT_REQUEST: DecodeError =
    DecodeError::Malformed("a client's request to a locator was expected");

pub enum Request {
    /// The client took the locator for a server.
    Handshake,
    Version,
    Locators,
    AllServers(Filter),
    /// A server for one connection, which may replace one to `current`.
    Connection {
        filter: Filter,
        current: Option<Address>,
    },
    /// Servers for a subscription; `None` asks for all.
    QueueServers {
        filter: Filter,
        count: Option<usize>,
    },
}

/// The servers that a client will take.
pub struct Filter {
    pub group: Option<String>,
    pub excluded: Vec<Address>,
}

impl Request {
    pub fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        if starts_handshake(reader.clone().u8()?) {
            return Ok(Self::Handshake);
        }
        if reader.i32()? != LOCATOR_PROTOCOL {
            return Err(NOT_A_CLIENT_REQUEST);
        }
        let _version = reader.i16()?;
        let id = match reader.u8()? {
            code::DATA_SERIALIZABLE if reader.class_name()? == Some(VERSION_REQUEST.into()) => {
                return Ok(Self::Version);
            }
            code::FIXED_ID_BYTE => reader.i8()?,
            _ => return Err(NOT_A_CLIENT_REQUEST),
        };
        if ![ALL_SERVERS, REPLACEMENT, QUEUE_SERVERS, CONNECTION, LOCATORS].contains(&id) {
            return Err(NOT_A_CLIENT_REQUEST);
        }
        let group = reader.string()?.map(|group| group.to_string()).filter(|group| !group.is_empty());
        Ok(match id {
            LOCATORS => Self::Locators,
            ALL_SERVERS => Self::AllServers(Filter { group, excluded: Vec::new() }),
            QUEUE_SERVERS => {
                ClientIdentity::read(reader)?;
                let count = usize::try_from(reader.i32()?).ok();
                let filter = Filter { group, excluded: read_locations(reader)? };
                let _find_durable_queue = reader.u8()?;
                Self::QueueServers { filter, count }
            }
            _ => {
                let filter = Filter { group, excluded: read_locations(reader)? };
                let current = (id == REPLACEMENT).then(|| read_location(reader)).transpose()?;
                Self::Connection { filter, current }
            }
        })
    }
}

fn read_locations(reader: &mut Reader<'_>) -> Result<Vec<Address>, DecodeError> {
    (0..reader.i32()?).map(|_| read_location(reader)).collect()
}

fn read_location(reader: &mut Reader<'_>) -> Result<Address, DecodeError> {
    let host = reader.string()?.ok_or(NOT_A_CLIENT_REQUEST)?.to_string();
    let port = u16::try_from(reader.i32()?).map_err(|_| NOT_A_CLIENT_REQUEST)?;
    Ok(Address { host, port })
}
