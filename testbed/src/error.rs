//! Why a network could not be built or reached.

use std::io;

/// Why the testbed could not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The host lacks something, or refused an operation.
    #[error("cannot {action}: {cause}{}", hint.map(|hint| format!("\n  = {hint}")).unwrap_or_default())]
    System {
        /// What was being done, in words that follow "cannot".
        action: String,
        /// The operating system's error.
        cause: io::Error,
        /// What the user can do about it, if that is known.
        hint: Option<&'static str>,
    },
    /// The named network or node does not exist, or a command is invalid.
    #[error("{0}")]
    Input(String),
    /// A file that the scenario names cannot be used. The message is whole, with its `error:`.
    #[error("{0}")]
    Scenario(airhop_scenario::ScenarioError),
    /// A guest could not be started, or its kernel could not be built.
    #[error("{0}")]
    Guest(String),
    /// A signal came before there was any result.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn hint(mut self, text: &'static str) -> Self {
        if let Self::System { hint, .. } = &mut self {
            *hint = Some(text);
        }
        self
    }
}

/// Turns an I/O error into an [`Error::System`].
pub(crate) trait Context<T> {
    /// Names what was being done, in words that follow "cannot".
    fn context(self, action: impl Into<String>) -> Result<T, Error>;
}

impl<T, E: Into<io::Error>> Context<T> for Result<T, E> {
    fn context(self, action: impl Into<String>) -> Result<T, Error> {
        self.map_err(|cause| Error::System { action: action.into(), cause: cause.into(), hint: None })
    }
}
