//! The one error type: a file, a place in it, and a cause.

use std::{fmt, io};

use crate::text::{printable, printable_lines};

/// Why an input or an option cannot be used. Its text names the file, the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: Option<String>,
    line: Option<u64>,
    cause: String,
    /// Values for `--map` that may settle it.
    pub(crate) maps: Vec<String>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(cause: impl Into<String>) -> Error {
        Error {
            file: None,
            line: None,
            cause: cause.into(),
            maps: Vec::new(),
        }
    }

    pub(crate) fn offering(self, maps: impl IntoIterator<Item = String>) -> Error {
        Error {
            maps: maps.into_iter().collect(),
            ..self
        }
    }

    /// The file that cannot be used.
    pub(crate) fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    pub(crate) fn at_line(mut self, line: u64) -> Error {
        self.line.get_or_insert(line);
        self
    }

    pub(crate) fn in_file(mut self, file: impl fmt::Display) -> Error {
        self.file.get_or_insert_with(|| file.to_string());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", crate::text::printable(file))?;
        }
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        // What is quoted comes from outside, and may not even break the line.
        let parts = self
            .cause
            .split('`')
            .zip([printable_lines, printable].into_iter().cycle());
        f.write_str(
            &parts
                .map(|(part, make_safe)| make_safe(part))
                .collect::<Vec<_>>()
                .join("`"),
        )
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        let is_bare = error.get_ref().is_none() && error.raw_os_error().is_none();
        Error::new(match error.kind() {
            io::ErrorKind::NotFound => "No such file or directory".to_owned(),
            io::ErrorKind::UnexpectedEof if is_bare => "it ends too early".to_owned(),
            _ => error.to_string(),
        })
    }
}

impl Error {
    /// The fault is in the machine, not in the capture.
    pub(crate) fn of_temporary_file(cause: std::io::Error) -> Error {
        let folder = crate::text::printable(&std::env::temp_dir().display().to_string());
        Error::new(format!(
            "a temporary file in {folder} (set by TMPDIR) cannot be used: {}",
            Error::from(cause)
        ))
    }
}
