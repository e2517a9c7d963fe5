//! Turns a panic in the FST crate, which trusts its input, into an error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::error::Result;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will be caught, and reported as a damaged file.
pub(crate) fn is_guarded() -> bool {
    IS_GUARDED.get()
}

pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(super::damaged("its tables contradict each other")))
}
