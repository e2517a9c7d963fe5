//! A pipe that is kept in a temporary file as it arrives, so that it can be read again from its start.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Input;
use crate::Error;
use crate::error::Result;

struct Reel {
    file: File,
    length: u64,
    /// `Some` once the pipe has ended, with the cause if that was a failure.
    end: Option<Option<String>>,
}

#[derive(Clone)]
pub(crate) struct Tape {
    name: String,
    shared: Arc<(Mutex<Reel>, Condvar)>,
}

impl Tape {
    /// Everything is also written to `copy`.
    pub(crate) fn record(
        name: &str,
        mut pipe: impl Read + Send + 'static,
        mut copy: impl Write + Send + 'static,
    ) -> Result<Tape> {
        let reel = Reel {
            file: tempfile::tempfile().map_err(Error::of_temporary_file)?,
            length: 0,
            end: None,
        };
        let tape = Tape {
            name: name.to_owned(),
            shared: Arc::new((Mutex::new(reel), Condvar::new())),
        };
        let own = tape.clone();
        std::thread::Builder::new()
            .name("tape".into())
            .spawn(move || {
                let mut buffer = vec![0; 64 << 10];
                let failure = loop {
                    match pipe
                        .read(&mut buffer)
                        .and_then(|count| own.append(&buffer[..count], &mut copy).map(|()| count))
                    {
                        Ok(0) => break None,
                        Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                            break Some(error.to_string());
                        }
                        _ => {}
                    }
                };
                own.reel().end = Some(failure);
                own.shared.1.notify_all();
            })?;
        Ok(tape)
    }

    fn reel(&self) -> MutexGuard<'_, Reel> {
        self.shared.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn append(&self, bytes: &[u8], copy: &mut impl Write) -> io::Result<()> {
        copy.write_all(bytes)?;
        let mut reel = self.reel();
        let kept = reel
            .file
            .seek(SeekFrom::End(0))
            .and_then(|_| reel.file.write_all(bytes));
        kept.map_err(|cause| io::Error::other(Error::of_temporary_file(cause)))?;
        reel.length += bytes.len() as u64;
        self.shared.1.notify_all();
        Ok(())
    }

    fn wait_while(
        &self,
        patience: Duration,
        condition: impl Fn(&Reel) -> bool,
    ) -> MutexGuard<'_, Reel> {
        let waited = self
            .shared
            .1
            .wait_timeout_while(self.reel(), patience, |reel| {
                reel.end.is_none() && condition(reel)
            });
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Waits for the first bytes. `false` if the pipe has ended with none.
    pub(crate) fn wait_for_start(&self, patience: Duration) -> bool {
        let reel = self.wait_while(patience, |reel| reel.length == 0);
        reel.length > 0 || reel.end.is_none()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.reel().length == 0
    }

    /// `None` if it is still going; else why it failed, if it did.
    pub(crate) fn wait_for_end(&self, patience: Duration) -> Option<Option<String>> {
        self.wait_while(patience, |_| true).end.clone()
    }

    /// From the start, and then as it arrives.
    pub(crate) fn play(&self) -> Input {
        Input::from_reader(
            &self.name,
            Head {
                tape: self.clone(),
                position: 0,
            },
        )
    }

    pub(super) fn play_so_far(&self) -> Input {
        let length = self.reel().length;
        Input::from_reader(
            &self.name,
            Head {
                tape: self.clone(),
                position: 0,
            }
            .take(length),
        )
    }
}

struct Head {
    tape: Tape,
    position: u64,
}

impl Read for Head {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let waited = self.tape.shared.1.wait_while(self.tape.reel(), |reel| {
            reel.end.is_none() && reel.length == self.position
        });
        let mut reel = waited.unwrap_or_else(PoisonError::into_inner);
        if let (true, Some(Some(failure))) = (reel.length == self.position, &reel.end) {
            return Err(io::Error::other(failure.clone()));
        }
        reel.file.seek(SeekFrom::Start(self.position))?;
        reel.file
            .read(buffer)
            .inspect(|&count| self.position += count as u64)
    }
}
