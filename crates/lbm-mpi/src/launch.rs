//! What a launcher tells a process through its environment.

/// The variables for the number of ranks and for a process's own: Open MPI; MPICH and Intel MPI;
/// and MVAPICH.
const MPI_LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
];
/// The variables for the number of tasks and for a task's own, under Slurm's `srun`.
const SLURM: [&str; 2] = ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"];
/// PMIx and Cray's PALS give the rank alone.
const RANK_ONLY: [&str; 2] = ["PMIX_RANK", "PALS_RANKID"];

/// What a launcher has told this process. The default stands for one that has told it nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Launch {
    /// The number of ranks; 0 if only MPI knows it.
    pub count: usize,
    /// The rank of this process.
    pub rank: usize,
    /// Whether it is a task of `srun`, which starts shells and farms as well as ranks.
    pub is_slurm_task: bool,
}

impl Launch {
    /// `None` unless this process may be one of several that a launcher has started.
    pub fn detect() -> Option<Self> {
        Self::from_variables(&|name| std::env::var(name).ok()?.parse().ok())
    }

    fn from_variables(number: &dyn Fn(&str) -> Option<usize>) -> Option<Self> {
        let read = |[count, rank]: [&str; 2]| {
            let is_slurm_task = count == SLURM[0];
            Some(Self { count: number(count)?, rank: number(rank)?, is_slurm_task })
        };
        let bare =
            RANK_ONLY.into_iter().find_map(number).map(|rank| Self { rank, ..Self::default() });
        // `srun` may set PMIx's variable itself. With another rank, a launcher within the task has.
        let slurm = read(SLURM).filter(|task| bare.is_none_or(|it| it.rank == task.rank));
        let launch = MPI_LAUNCHERS.into_iter().find_map(read).or(slurm).or(bare)?;
        // Without MPI to ask, a first rank whose launcher names no others is taken to be alone.
        let may_have_others = launch.count == 0
            && (cfg!(feature = "mpi") || launch.rank > 0 || number("PALS_LOCAL_SIZE") > Some(1));
        (launch.count > 1 || may_have_others).then_some(launch)
    }
}

#[cfg(test)]
mod tests {
    fn found(variables: &[(&str, usize)]) -> Option<(usize, usize, bool)> {
        let number =
            |name: &str| variables.iter().find(|&&(key, _)| key == name).map(|&(_, value)| value);
        super::Launch::from_variables(&number).map(|it| (it.count, it.rank, it.is_slurm_task))
    }

    #[test]
    fn the_innermost_launcher_counts() {
        let [tasks, task] = super::SLURM;
        assert_eq!(found(&[]), None);
        assert_eq!(found(&[("PMIX_RANK", 2)]), Some((0, 2, false)));
        assert_eq!(found(&[("PALS_RANKID", 0), ("PALS_LOCAL_SIZE", 4)]), Some((0, 0, false)));
        assert_eq!(found(&[(tasks, 4), (task, 1), ("PMIX_RANK", 1)]), Some((4, 1, true)));
        assert_eq!(found(&[(tasks, 1), (task, 0), ("PMIX_RANK", 0)]), None);
        assert_eq!(found(&[(tasks, 1), (task, 0), ("PMIX_RANK", 3)]), Some((0, 3, false)));
        assert_eq!(found(&[(tasks, 4), (task, 1), ("PMI_SIZE", 1), ("PMI_RANK", 0)]), None);
    }
}
