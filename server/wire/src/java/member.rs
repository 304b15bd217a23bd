use std::net::Ipv4Addr;
use std::time::Duration;

use bytes::BufMut;
use druzy_codec::{DecodeError, Reader, WriteData, code};
use druzy_events::subscriptions::Durable;
use druzy_grid::EventId;
use druzy_peer::Address;

use super::{PROTOCOL_VERSION, expect_fixed_id};

const MEMBER: u8 = 92;
const CLIENT_ID: u8 = 38;
const HAS_VERSION: u8 = 8;
const ORDINARY_MEMBER: u8 = 10;
const DEFAULT_DURABLE_SECONDS: i32 = 300;

/// A serialized `InternalDistributedMember`. Clients tell servers apart by it.
pub fn server_member(name: &str, address: &Address, run: u64) -> Vec<u8> {
    let mut out = Vec::new();
    out.put_fixed_id(MEMBER.into());
    // Clients never connect to this address, so a host name is not resolved for it.
    out.put_byte_array(&address.host.parse().unwrap_or(Ipv4Addr::LOCALHOST).octets());
    out.put_i32(address.port.into());
    out.put_string(&address.host);
    out.put_u8(HAS_VERSION);
    // The direct channel's port and the process id.
    out.put_bytes(0, 8);
    out.put_u8(ORDINARY_MEMBER);
    // No groups.
    out.put_array_length(0);
    out.put_string(name);
    // The membership view, which must fit an int, and no durable id.
    out.put_string(&(run % i32::MAX as u64).to_string());
    out.put_string("");
    out.put_i32(DEFAULT_DURABLE_SECONDS);
    out.put_i8(-1);
    out.put_i16(PROTOCOL_VERSION);
    // The member's UUID and weight.
    out.put_u128(run.into());
    out.put_u8(0);
    out
}

/// The short form of a member, which version tags and event ids hold. It is no real one, and only `number` varies.
pub fn put_short_member(number: u32, out: &mut Vec<u8>) {
    out.put_byte_array(&Ipv4Addr::LOCALHOST.octets());
    // In place of a port.
    out.put_u32(number & i32::MAX as u32);
    // No flags, view or name.
    out.extend([0, ORDINARY_MEMBER, code::NULL_STRING, code::NULL_STRING]);
}

/// What a `ClientProxyMembershipID` says about one pool of one client.
#[derive(Clone, Debug)]
pub struct ClientIdentity {
    /// The same on all of the pool's connections, to any server.
    pub digest: u128,
    pub durable: Option<Durable>,
}

impl ClientIdentity {
    pub fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        expect_fixed_id(CLIENT_ID, reader)?;
        let member = reader.byte_array()?.unwrap_or_default();
        let pool = reader.i32()?;
        // The member's bytes are all here, so running out of them must not look like a need for more.
        let durable =
            read_durable(member, pool).map_err(|_| DecodeError::Malformed("a client id was expected"))?;
        Ok(Self { digest: EventId::client_of(&[member, &pool.to_be_bytes()].concat()), durable })
    }
}

fn read_durable(member: &[u8], pool: i32) -> Result<Option<Durable>, DecodeError> {
    let reader = &mut Reader::new(member);
    expect_fixed_id(MEMBER, reader)?;
    let _address_port_and_host = (reader.byte_array()?, reader.i32()?, reader.string()?);
    let _flags_port_process_and_kind = reader.take(10)?;
    for _group in 0..reader.array_length()?.unwrap_or(0) {
        reader.string()?;
    }
    let _name_and_tag = (reader.string()?, reader.string()?);
    let Some(id) = reader.string()?.filter(|id| !id.as_modified_utf8().is_empty()) else { return Ok(None) };
    let timeout = Duration::from_secs(reader.i32()?.try_into().unwrap_or(0));
    // As in Geode, each of a client's pools has its own queue, by the order in which they are made.
    Ok(Some(Durable { id: format!("{id} (pool {pool})"), timeout }))
}
