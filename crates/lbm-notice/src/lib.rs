//! Warnings as typed values. A [`Notice`] has a kind, a message and perhaps a remedy. Code branches
//! on the kind and never on the words. A remedy names a [`Setting`], which each front end words as
//! its own flag, key or argument.
#![forbid(unsafe_code)]

mod notice;
mod setting;

pub use notice::{Notice, NoticeKind, Notices};
pub use setting::{Setting, Wording, set_wording, with_wording};
