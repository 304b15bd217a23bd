//! The Geode client protocol.
