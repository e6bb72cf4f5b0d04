//! Runs that several processes, or *ranks*, share.
//!
//! Each rank holds one [`Block`] of the domain, and all run the same code. A back end asks its
//! [`Halo`] to bring what a stage needs from other ranks. Nothing else about a run changes, and
//! neither do its results.

mod block;
mod halo;
mod route;
mod team;

pub use block::Block;
pub(crate) use block::bisect;
pub use halo::{Cargo, Halo, HaloStore};
pub use route::Route;
pub use team::{Failure, Message, Ranks, Team};
