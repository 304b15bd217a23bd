mod errors;
mod grammar;
mod limits;
mod properties;

use super::{Expression, parse};

fn body(text: &str) -> Expression {
    parse(text).unwrap_or_else(|error| panic!("{text}: {error}")).body
}

fn error(text: &str) -> String {
    let error = parse(text).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Invalid);
    error.to_string()
}
