//! The one error type: a file, a place in it, and a cause.

use std::{fmt, io};

use crate::text::{printable, printable_lines};

/// What kind of thing went wrong, for a program to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be opened, read or written.
    Io,
    /// The capture is damaged, or in a format that is not read.
    BadCapture,
    /// The capture can be read, but no display is found in it.
    NoDisplay,
    /// A module file has a mistake.
    BadModule,
    /// An option, or a use of a [`VirtualDisplay`](crate::VirtualDisplay), is wrong.
    Usage,
    /// No device on a virtual display's I2C bus has that address.
    NotAcknowledged,
}

/// Why an input or an option cannot be used. Its text names the file, the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// `None` until the stage that failed says.
    kind: Option<ErrorKind>,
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
            kind: None,
            file: None,
            line: None,
            cause: cause.into(),
            maps: Vec::new(),
        }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind.unwrap_or(ErrorKind::Usage)
    }

    /// The first kind that it is given stays.
    pub(crate) fn of_kind(mut self, kind: ErrorKind) -> Error {
        self.kind.get_or_insert(kind);
        self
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
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "No such file or directory".to_owned(),
            io::ErrorKind::UnexpectedEof if is_bare => "it ends too early".to_owned(),
            _ => error.to_string(),
        };
        // Decompressors report damaged data as I/O errors too.
        let is_of_the_content = matches!(
            error.kind(),
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput
        );
        Error {
            kind: (!is_of_the_content).then_some(ErrorKind::Io),
            ..Error::new(cause)
        }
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
        .of_kind(ErrorKind::Io)
    }
}
