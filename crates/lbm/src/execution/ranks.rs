//! How the ranks of a run share their machines.

use lbm_kernel::split::Team;

use crate::Error;

/// The ranks that run on the same machine as this one.
#[derive(Clone, Copy)]
pub(super) struct Housemates {
    /// How many they are, with this one.
    pub(super) count: usize,
    /// This one's place among them.
    pub(super) place: usize,
}

impl Housemates {
    /// All ranks must call it.
    pub(super) fn find(team: &Team) -> Result<Self, Error> {
        let host = if team.count() > 1 { sysinfo::System::host_name() } else { None };
        let hosts = team.share(host.unwrap_or_default().as_bytes())?;
        let here = |hosts_before: &[Vec<u8>]| {
            hosts_before.iter().filter(|&it| *it == hosts[team.rank()]).count()
        };
        Ok(Self { count: here(&hosts), place: here(&hosts[..team.rank()]) })
    }

    /// This rank's share of the machine's cores, if it has housemates. A launcher may have bound it
    /// to fewer.
    pub(super) fn threads(self) -> Option<usize> {
        (self.count > 1).then(|| {
            let mut system = sysinfo::System::new();
            system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
            let allowed = std::thread::available_parallelism().map_or(1, usize::from);
            (system.cpus().len() / self.count).clamp(1, allowed)
        })
    }
}

/// Refuses ranks that were given different work, as the tasks of a farm are. All must call it.
pub(crate) fn require_same_work(team: &Team, work: &[u8]) -> Result<(), Error> {
    let own = crc32fast::hash(work).to_le_bytes();
    if team.share(&own)?.iter().all(|theirs| theirs[..] == own) {
        return Ok(());
    }
    Err(Error::Input(
        "the ranks were given different cases or folders, so they cannot share one run; for tasks \
         that each do their own, give --mpi off"
            .into(),
    ))
}
