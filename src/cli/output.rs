//! Files that a command writes.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use same_file::Handle;

use crate::Error;
use crate::error::Result;
use crate::output_file::draft_beside;

/// Fails if `path` is the capture itself, under any name or as standard input.
pub(super) fn require_other(path: &Path, capture: &Path) -> Result<()> {
    // Opening a named pipe would wait for its other end.
    let of_file = |path: &Path| {
        path.is_file()
            .then(|| Handle::from_path(path).ok())
            .flatten()
    };
    let input = if capture == Path::new("-") {
        Handle::stdin().ok()
    } else {
        of_file(capture)
    };
    match input.is_some() && input == of_file(path) {
        true => Err(Error::new("this is the capture itself").in_file(path.display())),
        false => Ok(()),
    }
}

pub(super) fn require_new(path: &Path) -> Result<()> {
    match path.symlink_metadata() {
        Ok(_) => Err(Error::new(
            "this file exists, and is not overwritten; move it, or give another name",
        )
        .in_file(path.display())),
        Err(_) => Ok(()),
    }
}

/// A signal runs no destructor, so from the first call on, a thread removes the newest draft and
/// then ends the process as the signal would have.
fn draft_to_remove_on_signal() -> MutexGuard<'static, Option<PathBuf>> {
    static DRAFT: Mutex<Option<PathBuf>> = Mutex::new(None);
    let draft = || DRAFT.lock().unwrap_or_else(PoisonError::into_inner);
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
        static WATCHER: std::sync::Once = std::sync::Once::new();
        WATCHER.call_once(|| {
            let Ok(mut signals) =
                signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])
            else {
                return;
            };
            std::thread::spawn(move || {
                for signal in &mut signals {
                    let draft = draft();
                    draft
                        .iter()
                        .for_each(|path| drop(std::fs::remove_file(path)));
                    signal_hook::low_level::emulate_default_handler(signal).ok();
                }
            });
        });
    }
    draft()
}

/// Replaces the file only once the new one is whole. `what` names it in a message.
pub(super) fn save(
    path: &Path,
    what: &str,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = std::fs::metadata(&target).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file() || existing.permissions().readonly())
        {
            return Err(io::Error::other(
                "it exists, and is read-only or not a plain file",
            ));
        }
        let draft = {
            let mut known = draft_to_remove_on_signal();
            let draft = draft_beside(&target)?;
            *known = Some(draft.path().to_owned());
            draft
        };
        let mut out = BufWriter::new(draft.as_file());
        write(&mut out).and_then(|()| out.flush())?;
        drop(out);
        existing.map_or(Ok(()), |existing| {
            draft.as_file().set_permissions(existing.permissions())
        })?;
        draft.as_file().sync_all()?;
        draft
            .persist(target)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    attempt().map_err(|error| {
        Error::new(format!("cannot write {what}: {}", Error::from(error))).in_file(path.display())
    })
}
