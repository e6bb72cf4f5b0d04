//! Lets the ranks of an lbm run talk: through MPI with the feature `mpi`, or as threads of one
//! process in tests.
#![forbid(unsafe_code)]

mod threads;
#[cfg(feature = "mpi")]
mod world;

use lbm_kernel::BackendError;
use lbm_kernel::split::Team;
pub use threads::on_threads;

/// The variables in which launchers give a process the number of ranks, and its own: Open MPI;
/// MPICH and Intel MPI; MVAPICH; and Slurm's `srun`.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// What a launcher has told this process.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Launch {
    /// The number of ranks.
    pub count: usize,
    /// This one's.
    pub rank: usize,
}

impl Launch {
    /// `None` unless this process is one of several that a launcher has started.
    pub fn detect() -> Option<Self> {
        let number = |name: &str| std::env::var(name).ok()?.parse().ok();
        let read =
            |[count, rank]: [&str; 2]| Some(Self { count: number(count)?, rank: number(rank)? });
        LAUNCHERS.into_iter().find_map(read).filter(|launch| launch.count > 1)
    }

    /// Joins the other ranks. All must call it, once.
    pub fn join(self) -> Result<Session, BackendError> {
        #[cfg(feature = "mpi")]
        return world::join(self);
        #[cfg(not(feature = "mpi"))]
        Err(BackendError::Unsupported(format!(
            "this lbm was built without MPI, but started as {} ranks, each of which would run the \
             whole case; build it with `--features mpi`, or start it once",
            self.count
        )))
    }
}

/// The time during which the ranks can talk. All must drop it, on the thread that joined.
pub struct Session {
    team: Team,
    #[cfg(feature = "mpi")]
    _universe: mpi::environment::Universe,
}

impl Session {
    /// The ranks.
    pub fn team(&self) -> &Team {
        &self.team
    }
}
