//! Calls into other crates that panic where they should return an error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// Takes the path of the source file in which a panic arose.
type IsExpected = fn(&str) -> bool;

thread_local! {
    static IS_EXPECTED: Cell<Option<IsExpected>> = const { Cell::new(None) };
    /// Whether the panic that is unwinding was.
    static WAS_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// None if the call panicked. Its message is not printed, and other panics are reported as before.
pub(crate) fn without_panic<T>(call: impl FnOnce() -> T) -> Option<T> {
    caught(|_| true, call).ok()
}

/// The same, but only for a panic in some source files. Any other is printed, and goes on.
pub(crate) fn without_panic_in<T>(is_expected: IsExpected, call: impl FnOnce() -> T) -> Option<T> {
    match caught(is_expected, call) {
        Ok(value) => Some(value),
        Err(_) if WAS_EXPECTED.take() => None,
        Err(panic) => panic::resume_unwind(panic),
    }
}

fn caught<T>(is_expected: IsExpected, call: impl FnOnce() -> T) -> std::thread::Result<T> {
    static HOOK: Once = Once::new();
    if !std::thread::panicking() {
        HOOK.call_once(|| {
            let earlier = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                let file = panic.location().map_or("", |location| location.file());
                WAS_EXPECTED.set(IS_EXPECTED.get().is_some_and(|is_expected| is_expected(file)));
                if !WAS_EXPECTED.get() {
                    earlier(panic);
                }
            }));
        });
    }
    let before = IS_EXPECTED.replace(Some(is_expected));
    WAS_EXPECTED.set(false);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_EXPECTED.set(before);
    if outcome.is_ok() {
        WAS_EXPECTED.set(false);
    }
    outcome
}
