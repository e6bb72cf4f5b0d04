//! Keeps a decoder's panic, and its message, from the user.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::ImageFault;

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder, whose panic becomes a fault. Panics elsewhere reach the program's hook as before.
pub(super) fn guarded<T>(decode: impl FnOnce() -> Result<T, ImageFault>) -> Result<T, ImageFault> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                report(panic);
            }
        }));
    });
    let was_decoding = IS_DECODING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(was_decoding);
    outcome.unwrap_or_else(|_| {
        Err(ImageFault::Unsupported(
            "the decoder failed on it, so it is damaged or of a rare kind; save it in another format"
                .into(),
        ))
    })
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::guarded;

    #[test]
    fn a_panic_becomes_a_fault() {
        let fault = guarded::<()>(|| panic!("index out of bounds")).unwrap_err();
        assert!(fault.to_string().starts_with("the decoder failed"));
    }

    #[test]
    fn a_panic_prints_nothing() {
        let mut test = Command::new(std::env::current_exe().unwrap());
        let output = test.args(["--nocapture", "a_panic_becomes_a_fault"]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    }
}
