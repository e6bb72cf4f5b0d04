//! Whether work fits the memory of this machine.

use crate::Error;

/// The memory that this process could still get, if the system tells.
pub(crate) fn available_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let container =
        system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(container.unwrap_or(u64::MAX))).filter(|&bytes| bytes > 0)
}

/// Says so if `needed` bytes are more than this machine has free.
pub(crate) fn memory_shortage(needed: u64) -> Option<String> {
    let available = available_memory().filter(|&available| available < needed)?;
    Some(format!(
        "the run needs {:.1} GB of memory, but {:.1} GB are free here; use a coarser grid, a crop \
         or a lower precision",
        needed as f64 / 1e9,
        available as f64 / 1e9
    ))
}

/// Refuses work that needs more memory than this machine has free.
pub(crate) fn require_memory(needed: u64) -> Result<(), Error> {
    memory_shortage(needed).map_or(Ok(()), |message| Err(Error::Input(message)))
}
