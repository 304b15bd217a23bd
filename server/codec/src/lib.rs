//! Geode's value formats.
