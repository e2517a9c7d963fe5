//! What the commands, the browser and the virtual display share when they write a file.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

pub(crate) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// A temporary file in the folder of `path`, so that it can take that name once it is whole.
pub(crate) fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    tempfile::Builder::new()
        .prefix(".lcdscope-")
        .make_in(folder, |path| File::create_new(path))
        // The message would name the draft, which the user has never heard of.
        .map_err(|error| io::Error::from(error.kind()))
}
