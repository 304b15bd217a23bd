use std::fmt::Display;
use std::io::{Write, stderr};
use std::process::ExitCode;

const UNAVAILABLE: u8 = 3;

/// Why a command ends badly.
#[derive(Debug)]
pub struct Failure {
    pub message: String,
    exit_code: u8,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), exit_code: 1 }
    }

    /// The flags do not make sense together. The code is the one that clap uses.
    pub fn usage(message: impl Display) -> Self {
        Self { exit_code: 2, ..Self::new(message) }
    }

    /// The cluster did not answer, so trying again may help.
    pub fn unavailable(message: impl Display) -> Self {
        Self { exit_code: UNAVAILABLE, ..Self::new(message) }
    }

    /// The question was understood, and the answer is no.
    pub fn no(message: impl Display) -> Self {
        Self { exit_code: 4, ..Self::new(message) }
    }

    pub fn is_unavailable(&self) -> bool {
        self.exit_code == UNAVAILABLE
    }

    /// Adds a line to the message.
    pub fn noting(self, line: impl Display) -> Self {
        Self { message: format!("{}\n{line}", self.message), ..self }
    }

    pub fn report(self) -> ExitCode {
        let _ = writeln!(stderr(), "error: {}", self.message);
        ExitCode::from(self.exit_code)
    }
}

pub trait Context<T> {
    fn context(self, what_failed: impl Display) -> Result<T, Failure>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn context(self, what_failed: impl Display) -> Result<T, Failure> {
        self.map_err(|error| Failure::new(format!("{what_failed}: {error}")))
    }
}
