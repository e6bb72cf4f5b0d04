//! What the system says of this process. Only Linux is asked.

/// A limit on the address space, which counts what is mapped, be it resident or not.
#[derive(Clone, Copy, Debug)]
pub(super) struct AddressLimit {
    /// The shell's command for it.
    pub(super) name: &'static str,
    /// The bytes that may still be mapped.
    pub(super) free: u64,
}

/// A size from `/proc/self/status`, in bytes.
fn status(key: &str) -> Option<u64> {
    let text = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(1024 * value.trim().strip_suffix(" kB")?.parse::<u64>().ok()?)
}

/// The tightest, if there is any.
pub(super) fn address_limit() -> Option<AddressLimit> {
    #[cfg(target_os = "linux")]
    let limits = {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
    };
    #[cfg(not(target_os = "linux"))]
    let limits = [None::<u64>; 2];
    let known = limits.into_iter().zip([("ulimit -v", "VmSize"), ("ulimit -d", "VmData")]);
    let left = known.filter_map(|(limit, (name, key))| {
        Some(AddressLimit { name, free: limit?.saturating_sub(status(key).unwrap_or(0)) })
    });
    left.min_by_key(|limit| limit.free)
}

/// Keeps threads that start from now on from reserving address space, if that is limited.
pub(super) fn spare_address_space() {
    if address_limit().is_some() {
        lbm_cpu::share_one_arena();
    }
}

/// Does some work, and gives how far above the resident memory at its start it raised the peak of
/// the process; 0 if it stayed under an earlier peak. It is for work whose need cannot be derived,
/// such as a decoder's.
pub fn with_peak<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let (resident, earlier) = (status("VmRSS"), status("VmHWM"));
    let outcome = work();
    let peak = status("VmHWM").filter(|&peak| Some(peak) > earlier);
    (outcome, peak.zip(resident).map_or(0, |(peak, resident)| peak.saturating_sub(resident)))
}

/// Does some work, and gives how much more is resident after it.
pub(super) fn with_growth<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let (before, outcome) = (status("VmRSS"), work());
    (outcome, status("VmRSS").zip(before).map_or(0, |(after, before)| after.saturating_sub(before)))
}

/// The numbers of the CPUs that it may run on.
pub(super) fn allowed_cpus() -> Vec<usize> {
    #[cfg(target_os = "linux")]
    if let Ok(mask) = rustix::thread::sched_getaffinity(None) {
        return (0..rustix::thread::CpuSet::MAX_CPU).filter(|&cpu| mask.is_set(cpu)).collect();
    }
    (0..std::thread::available_parallelism().map_or(1, usize::from)).collect()
}
