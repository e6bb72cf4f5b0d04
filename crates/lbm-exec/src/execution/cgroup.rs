//! The limits of the control groups that hold this process, in version 1 or 2.
//!
//! Slurm limits a job and puts its tasks two or three levels below that, so every level counts.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The folders of this process's group for a controller, and of the groups above it. `root` is `/`,
/// but for tests.
fn levels(root: &Path, controller: &str) -> Vec<PathBuf> {
    let read = |name: &str| read_to_string(root.join("proc/self").join(name)).unwrap_or_default();
    let (groups, mounts) = (read("cgroup"), read("mountinfo"));
    let names = |list: &str| list.split(',').any(|name| name == controller);
    // Its lines are `number:controllers:path`, with no controller in version 2.
    let own_group = |is_v2: bool| {
        let mut lines = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        lines.find(|(list, _)| if is_v2 { list.is_empty() } else { names(list) }).map(|it| it.1)
    };
    let of_mount = |line: &str| {
        let (mount, system) = line.split_once(" - ")?;
        let group = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => own_group(true)?,
            ["cgroup", _, options] if names(options) => own_group(false)?,
            _ => return None,
        };
        let mut fields = mount.split(' ').skip(3).map(|it| it.replace("\\040", " "));
        // A container sees only a part of the tree, from `top` down.
        let (top, point) = (fields.next()?, root.join(fields.next()?.trim_start_matches('/')));
        let below = Path::new(group).strip_prefix(top).ok()?;
        Some(below.ancestors().map(|level| point.join(level)).collect::<Vec<_>>())
    };
    mounts.lines().filter_map(of_mount).flatten().collect()
}

/// `None` also for "max" and −1, which mean no limit.
fn number(folder: &Path, file: &str) -> Option<u64> {
    read_to_string(folder.join(file)).ok()?.trim().parse().ok()
}

/// The bytes that the tightest group still allows. Cached files make way, and count as free.
pub(super) fn free_memory(root: &Path) -> Option<u64> {
    let free = |folder: &PathBuf| {
        let limits = ["memory.max", "memory.high", "memory.limit_in_bytes"];
        let limit = limits.into_iter().filter_map(|file| number(folder, file)).min()?;
        let (used, prefix) = match number(folder, "memory.current") {
            Some(used) => (used, ""),
            None => (number(folder, "memory.usage_in_bytes").unwrap_or(0), "total_"),
        };
        let statistics = read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let cached = statistics.lines().filter_map(|line| {
            match line.strip_prefix(prefix)?.split_once(' ')? {
                ("active_file" | "inactive_file", bytes) => bytes.parse::<u64>().ok(),
                _ => None,
            }
        });
        Some(limit.saturating_sub(used.saturating_sub(cached.sum())))
    };
    levels(root, "memory").iter().filter_map(free).min()
}

/// Each group that has a quota, and the CPUs that it is worth.
pub(super) fn cpu_quotas(root: &Path) -> Vec<(PathBuf, f64)> {
    let quota = |folder: PathBuf| {
        let (quota, period): (u64, u64) = match read_to_string(folder.join("cpu.max")) {
            Ok(text) => {
                let (quota, period) = text.trim().split_once(' ')?;
                (quota.parse().ok()?, period.parse().ok()?)
            }
            Err(_) => (number(&folder, "cpu.cfs_quota_us")?, number(&folder, "cpu.cfs_period_us")?),
        };
        Some((folder, quota as f64 / period as f64))
    };
    levels(root, "cpu").into_iter().filter_map(quota).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const V2_MOUNT: &str = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw\n";

    fn mock(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    fn quotas(root: &Path) -> Vec<f64> {
        cpu_quotas(root).into_iter().map(|it| it.1).collect()
    }

    #[test]
    fn the_limits_of_a_job_hold_for_its_task_in_version_2() {
        let root = mock(&[
            ("proc/self/cgroup", "0::/slurm/job_7/step_0/task_0\n"),
            ("proc/self/mountinfo", V2_MOUNT),
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.high", "4000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.current", "1500\n"),
            (
                "sys/fs/cgroup/slurm/job_7/memory.stat",
                "anon 900\nfile 600\nactive_file 200\ninactive_file 300\n",
            ),
            ("sys/fs/cgroup/slurm/job_7/cpu.max", "1600000 100000\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/task_0/cpu.max", "max 100000\n"),
        ]);
        assert_eq!((free_memory(root.path()), quotas(root.path())), (Some(3000), vec![16.0]));
    }

    #[test]
    fn the_limits_of_a_job_hold_for_its_task_in_version_1() {
        let mounts = "1 0 0:1 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n\
            2 0 0:2 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n\
            3 0 0:3 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n\
            4 0 0:4 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n";
        let root = mock(&[
            (
                "proc/self/cgroup",
                "5:cpuset:/other\n4:memory:/job_7/step_0\n2:cpu,cpuacct:/job_7/step_0\n0::/\n",
            ),
            ("proc/self/mountinfo", mounts),
            ("sys/fs/cgroup/memory/job_7/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/job_7/memory.usage_in_bytes", "1500\n"),
            (
                "sys/fs/cgroup/memory/job_7/memory.stat",
                "inactive_file 7\ntotal_inactive_file 500\n",
            ),
            ("sys/fs/cgroup/memory/job_7/step_0/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/cpu,cpuacct/job_7/cpu.cfs_quota_us", "250000\n"),
            ("sys/fs/cgroup/cpu,cpuacct/job_7/cpu.cfs_period_us", "100000\n"),
            ("sys/fs/cgroup/cpu,cpuacct/job_7/step_0/cpu.cfs_quota_us", "-1\n"),
        ]);
        assert_eq!((free_memory(root.path()), quotas(root.path())), (Some(3000), vec![2.5]));
    }

    #[test]
    fn a_container_sees_its_group_at_the_top_and_a_full_one_has_nothing_free() {
        let root = mock(&[
            ("proc/self/cgroup", "4:memory:/docker/abc\n"),
            (
                "proc/self/mountinfo",
                "3 0 0:3 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n",
            ),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "4100\n"),
        ]);
        assert_eq!(free_memory(root.path()), Some(0));
    }

    #[test]
    fn without_groups_or_limits_there_is_none() {
        let unlimited =
            mock(&[("proc/self/cgroup", "0::/user\n"), ("proc/self/mountinfo", V2_MOUNT)]);
        for root in [mock(&[]), unlimited] {
            assert_eq!((free_memory(root.path()), quotas(root.path())), (None, Vec::new()));
        }
    }
}
