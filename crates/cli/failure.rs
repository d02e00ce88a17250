//! The error type of all commands, and the exit status for each kind of error.

use std::fmt::Display;
use std::process::ExitCode;

/// Why a command did not succeed.
pub(crate) struct Failure {
    kind: Kind,
    /// The text for standard error, including the `error:` prefix.
    pub(crate) message: String,
}

/// The kind of a failure. Each discriminant is the exit status.
#[derive(Clone, Copy)]
enum Kind {
    /// The run took place, but an expectation, an awaited app or a run of a sweep failed.
    Check = 1,
    /// The arguments or a file were invalid.
    Input = 2,
    /// The host lacks something or refused an operation.
    System = 3,
}

impl Failure {
    fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, message: format!("error: {message}") }
    }

    /// Creates a failure for invalid arguments or files, with exit status 2.
    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(Kind::Input, message)
    }

    /// Creates a failure for something that the host lacks or refused, with exit status 3.
    pub(crate) fn system(message: impl Display) -> Self {
        Self::new(Kind::System, message)
    }

    /// Fails with exit status 1 and one error line for each message, unless there are no messages.
    pub(crate) fn fail_if_any(failed_checks: &[String]) -> Result<(), Self> {
        if failed_checks.is_empty() { Ok(()) } else { Err(Self::new(Kind::Check, failed_checks.join("\nerror: "))) }
    }

    /// Returns the exit status of the process.
    pub(crate) fn status(&self) -> ExitCode {
        ExitCode::from(self.kind as u8)
    }
}

impl From<airhop_scenario::ScenarioError> for Failure {
    fn from(error: airhop_scenario::ScenarioError) -> Self {
        Self { kind: Kind::Input, message: error.to_string() }
    }
}

impl From<airhop_testbed::Error> for Failure {
    fn from(error: airhop_testbed::Error) -> Self {
        match error {
            airhop_testbed::Error::Input(_) => Self::input(error),
            airhop_testbed::Error::Scenario(error) => error.into(),
            airhop_testbed::Error::Interrupted => Self::new(Kind::Check, error),
            _ => Self::system(error),
        }
    }
}

impl From<airhop_experiment::Error> for Failure {
    fn from(error: airhop_experiment::Error) -> Self {
        match error {
            airhop_experiment::Error::Scenario(message) => Self { kind: Kind::Input, message },
            airhop_experiment::Error::Input(message) => Self::input(message),
            airhop_experiment::Error::System(message) => Self::system(message),
        }
    }
}
