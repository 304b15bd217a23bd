//! The Raft-held catalog.
