/// Why a seed failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// A client got a wrong answer, copies differ, or data was lost without cause or report.
    Unsafe(String),
    /// The cluster did not recover by itself.
    Stuck(String),
    /// The checker ran out of time.
    Undecided(String),
    /// A panic, or an error that no fault explains.
    Broken(String),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unsafe(reason) => write!(formatter, "unsafe: {reason}"),
            Self::Stuck(reason) => write!(formatter, "stuck: {reason}"),
            Self::Undecided(reason) => write!(formatter, "undecided: {reason}"),
            Self::Broken(reason) => write!(formatter, "broken: {reason}"),
        }
    }
}
