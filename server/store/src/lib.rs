//! One copy of a bucket's entries.
