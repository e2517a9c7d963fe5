//! Hands each occurrence, with a message of its own, to whoever wants more than the episodes.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::Occurrence;

/// An occurrence, its number among those of its rule from 1, and its message.
pub(crate) type Tapped = (Occurrence, u64, String);

#[derive(Clone, Default)]
pub(crate) struct Tap(Arc<Mutex<Vec<Tapped>>>);

impl Tap {
    pub(super) fn push(&self, tapped: Tapped) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(tapped);
    }

    /// Those since the last call.
    pub(crate) fn take(&self) -> Vec<Tapped> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl fmt::Debug for Tap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Tap")
    }
}
