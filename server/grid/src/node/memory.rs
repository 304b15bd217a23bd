//! How much of its memory the server uses.

use super::Node;

/// A little over the share at which puts are refused, so that a full server can still catch up.
const TRANSFER_PERCENT: u64 = 93;

impl Node {
    /// Whether a joining copy may ask for its next chunk.
    pub fn has_room_for_transfers(&self) -> bool {
        self.routes().usage().bytes <= self.config.server.max_memory / 100 * TRANSFER_PERCENT
    }
}
