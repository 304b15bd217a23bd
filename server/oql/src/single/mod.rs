//! Conditions and select lists that look at one entry, with no cluster behind them.
//!
//! An error of kind [`crate::ErrorKind::UnknownType`] may go away once the type registry is refreshed.

mod compiled;
mod condition;
mod continuous;
mod guard;
mod projection;

pub use compiled::Row;
pub use condition::Condition;
pub use continuous::ContinuousQuery;
pub use guard::Guard;
pub use projection::Projection;
