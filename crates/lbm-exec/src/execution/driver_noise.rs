//! On a machine without a desktop Mesa looks for one while adapters are listed, and Wayland's
//! library prints an error that is of no account.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::os::fd::OwnedFd;

/// Holds standard error back while it lives, and then passes on all but that message.
pub(super) struct Filter {
    standard_error: OwnedFd,
    held: File,
}

impl Filter {
    const VARIABLE: &str = "XDG_RUNTIME_DIR";

    pub(super) fn start() -> Option<Self> {
        if std::env::var(Self::VARIABLE).is_ok_and(|folder| folder.starts_with('/')) {
            return None;
        }
        let standard_error = rustix::io::fcntl_dupfd_cloexec(std::io::stderr(), 0).ok()?;
        let held = tempfile::tempfile().ok()?;
        rustix::stdio::dup2_stderr(&held).ok()?;
        Some(Self { standard_error, held })
    }
}

impl Drop for Filter {
    fn drop(&mut self) {
        // If standard error fails, there is nowhere to say so.
        let mut bytes = Vec::new();
        let _ = rustix::stdio::dup2_stderr(&self.standard_error);
        let _ = self.held.rewind().and_then(|()| self.held.read_to_end(&mut bytes));
        for line in String::from_utf8_lossy(&bytes).lines() {
            if !line.contains(Self::VARIABLE) {
                let _ = writeln!(std::io::stderr(), "{line}");
            }
        }
    }
}
