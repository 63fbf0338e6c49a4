//! The library's one error type.

/// A message for the user, and whether their input is its cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

impl Error {
    /// A study, table, flag or folder that cannot be used as it is.
    pub fn input(message: impl ToString) -> Self {
        Self { message: message.to_string(), bad_input: true }
    }

    /// Any other failure.
    pub fn failure(message: impl ToString) -> Self {
        Self { message: message.to_string(), bad_input: false }
    }

    /// Whether changing the input would mend it. The command then exits with 2, and else with 1.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

impl From<study::Error> for Error {
    fn from(error: study::Error) -> Self {
        Self::input(error)
    }
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        Self::input(error)
    }
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        Self { bad_input: !matches!(error, store::Error::Io { .. }), message: error.to_string() }
    }
}

impl From<p2p::Error> for Error {
    fn from(error: p2p::Error) -> Self {
        Self::failure(error)
    }
}
