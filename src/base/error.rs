//! The one error type: a cause, and the file and line where there are any.

use std::fmt;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    pub file: Option<PathBuf>,
    pub line: Option<usize>,
    pub cause: String,
}

impl Error {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { file: None, line: None, cause: cause.to_string() }
    }

    pub fn in_file(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: Some(file.to_owned()), ..Self::new(cause) }
    }

    pub fn at_line(file: &Path, line: usize, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), ..Self::in_file(file, cause) }
    }

    /// The same error with its file named from `root`, as people know it.
    pub fn relative_to(mut self, root: &Path) -> Self {
        self.file = self.file.map(|file| file.strip_prefix(root).map_or(file.clone(), Path::to_owned));
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(out, "{}:{line}: {}", file.display(), self.cause),
            (Some(file), None) => write!(out, "{}: {}", file.display(), self.cause),
            (None, _) => out.write_str(&self.cause),
        }
    }
}

impl std::error::Error for Error {}

/// Errors from `fs_err` already name their file.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
