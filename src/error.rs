//! The one error type: a message for the user and the exit code that goes with it.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// Exit code of a run that a signal stopped at a checkpoint (`EX_TEMPFAIL`: try again).
pub const EXIT_STOPPED: u8 = 75;

/// What went wrong and what to do about it. It can be sent between ranks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Error {
    message: String,
    exit_code: u8,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), exit_code: 1 }
    }

    /// The run was asked to stop and did so at a checkpoint.
    pub fn stopped(message: impl Into<String>) -> Self {
        Self { message: message.into(), exit_code: EXIT_STOPPED }
    }

    /// A fault in one line of a file. Lines count from 1.
    pub fn at_line(path: &Path, line: usize, message: impl fmt::Display) -> Self {
        Self::new(format!("{}, line {line}: {message}", path.display()))
    }

    pub fn exit_code(&self) -> u8 {
        self.exit_code
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Puts the file that an operation was about in front of its error.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T, E: fmt::Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::new(format!("{}: {error}", path.display())))
    }
}

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($message:tt)*) => { return Err($crate::error::Error::new(format!($($message)*))) };
}
pub(crate) use bail;

/// Returns an [`Error`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($message)*);
        }
    }};
}
pub(crate) use ensure;

/// Refuses a setting that is given and out of range.
pub fn within(name: &str, value: impl Into<Option<f64>>, least: f64, most: f64) -> Result<()> {
    let value = value.into().unwrap_or(least);
    ensure!((least..=most).contains(&value), "{name} is {value}; it must be from {least} to {most}");
    Ok(())
}
