//! Keeps a damaged file from ending the process by way of a library that panics on it.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_SHIELDED: Cell<bool> = const { Cell::new(false) };
}

/// The result of `read`, or an error if it panics. Panics elsewhere are reported as before.
pub(crate) fn shield<T, E: std::fmt::Display>(
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T, String> {
    static HOOKED: Once = Once::new();
    HOOKED.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |details| {
            if !IS_SHIELDED.get() {
                report(details);
            }
        }));
    });
    let before = IS_SHIELDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_SHIELDED.set(before);
    outcome.map_or_else(
        |_| Err("this file is damaged".into()),
        |result| result.map_err(|it| it.to_string()),
    )
}
