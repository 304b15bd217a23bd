//! The druzy command.
fn main() {}
