//! Member-to-member transport and messages.
//!
//! Members speak two protocols over the same [`frame`]s. The [`catalog`] protocol, between a member and the
//! locators, is rare and rich, so it is JSON. The [`data`] protocol, between servers, is hot, so it is protobuf.
//! Time, tasks and sockets all come from a [`Host`], so that a simulator can supply its own.

mod address;
pub mod catalog;
pub mod data;
pub mod frame;
mod host;

pub use address::{Address, AddressError};
pub use host::{Host, Listener, Moment, ProcessMemory, Stream, SystemHost, Tasks};

/// The protocol versions that this release speaks. Two members use the highest that they share.
pub const PROTOCOL: ProtocolRange = ProtocolRange { oldest: 1, newest: 1 };

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ProtocolRange {
    pub oldest: u32,
    pub newest: u32,
}

impl ProtocolRange {
    /// The version to speak with `other`, or the reason why there is none.
    pub fn agree(self, other: ProtocolRange) -> Result<u32, String> {
        let version = self.newest.min(other.newest);
        if version >= self.oldest.max(other.oldest) {
            return Ok(version);
        }
        Err(format!(
            "one member speaks peer protocols {} to {} and the other {} to {}; upgrade one release at a time",
            self.oldest, self.newest, other.oldest, other.newest
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_releases_agree_on_the_highest_shared_version() {
        let range = |oldest, newest| ProtocolRange { oldest, newest };
        assert_eq!(range(1, 2).agree(range(2, 3)), Ok(2));
        assert_eq!(range(1, 3).agree(range(1, 4)), Ok(3));
        assert!(range(1, 1).agree(range(2, 3)).unwrap_err().contains("one release at a time"));
    }
}
