//! Lets the ranks of an lbm run talk: through MPI with the feature `mpi`, or as threads of one
//! process in tests.
#![forbid(unsafe_code)]

mod launch;
mod threads;
#[cfg(feature = "mpi")]
mod world;

pub use launch::Launch;
use lbm_kernel::BackendError;
use lbm_kernel::split::Communicator;
pub use threads::on_threads;

impl Launch {
    /// Joins the other ranks. All must call it, once.
    pub fn join(self) -> Result<Session, BackendError> {
        #[cfg(feature = "mpi")]
        return world::join(self);
        #[cfg(not(feature = "mpi"))]
        Err(BackendError::Unsupported(format!(
            "this lbm was built without MPI, but started as {} ranks, each of which would run the \
             whole case; build it with `--features mpi`, or start it once",
            if self.count == 0 { "one of several".into() } else { self.count.to_string() }
        )))
    }
}

/// Ends the process with an exit code, and all other ranks if it has joined any. Not every launcher
/// ends them when one exits, and they would wait for it until the job's time is over.
pub fn abort(code: i32) -> ! {
    #[cfg(feature = "mpi")]
    world::abort(code);
    std::process::exit(code)
}

/// Makes a panic on any thread [`abort`] with an exit code, once it has been printed.
pub fn abort_on_panic(code: i32) {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        abort(code);
    }));
}

/// The time during which the ranks can talk. All must drop it, on the thread that joined.
pub struct Session {
    communicator: Communicator,
    #[cfg(feature = "mpi")]
    _universe: world::Universe,
}

impl Session {
    /// The ranks.
    pub fn communicator(&self) -> &Communicator {
        &self.communicator
    }

    /// An older name of [`Self::communicator`].
    pub fn team(&self) -> &Communicator {
        self.communicator()
    }
}
