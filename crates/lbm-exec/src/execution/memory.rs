//! Whether work fits the memory that this process may have.

use std::path::Path;

use super::cgroup;
use super::process::{AddressLimit, address_limit};

/// The bytes that one part of a run takes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Need {
    /// The bytes held for as long as the run lasts.
    pub held: f64,
    /// Besides, while it is its turn.
    pub transient: f64,
}

impl Need {
    pub fn transient(bytes: f64) -> Self {
        Self { held: 0.0, transient: bytes }
    }

    /// The memory for sampling `fields` fields at all nodes.
    pub fn sampling(fields: usize, nodes: f64) -> Self {
        Self::transient(nodes * (fields * size_of::<f64>()) as f64)
    }

    /// The memory of two parts that take turns.
    pub fn and(self, other: Self) -> Self {
        Self { held: self.held + other.held, transient: self.transient.max(other.transient) }
    }

    pub(crate) fn peak(self) -> f64 {
        self.held + self.transient
    }
}

/// What is yet to be allocated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    /// The bytes that all ranks on this machine hold.
    pub(super) resident: u64,
    /// The address space of this process.
    pub(super) mapped: u64,
}

/// The bytes that each limit still allows, where there is one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Room {
    machine: Option<u64>,
    cgroup: Option<u64>,
    address: Option<AddressLimit>,
}

impl Room {
    pub(super) fn now() -> Self {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        Self {
            machine: Some(system.available_memory()).filter(|&bytes| bytes > 0),
            cgroup: cgroup::free_memory(Path::new("/")),
            address: address_limit(),
        }
    }

    /// Names a limit that a demand exceeds, if it exceeds any.
    pub(super) fn shortage(self, demand: Demand) -> Option<String> {
        let under = |it: AddressLimit| format!(" (as address space, under `{}`)", it.name);
        // A container that may have nearly all of the machine is no cause worth naming.
        let in_group = self.cgroup.filter(|&free| self.machine.is_none_or(|it| free < it / 10 * 9));
        let limits = [
            self.address.map(|it| (demand.mapped, it.free, under(it))),
            in_group.map(|free| (demand.resident, free, " (under the job's cgroup limit)".into())),
            self.machine
                .into_iter()
                .chain(self.cgroup)
                .min()
                .map(|free| (demand.resident, free, String::new())),
        ];
        let (needed, free, cause) = limits.into_iter().flatten().find(|it| it.0 > it.1)?;
        let amount = |bytes: u64| match needed {
            ..1_000_000_000 => format!("{:.0} MB", bytes as f64 / 1e6),
            _ => format!("{:.1} GB", bytes as f64 / 1e9),
        };
        Some(format!(
            "the run needs {} of memory, but {} are free here{cause}; use a coarser grid, a crop or \
             a lower precision",
            amount(needed),
            amount(free)
        ))
    }
}

/// The memory that this process could still get, if the system tells.
pub fn available_memory() -> Option<u64> {
    let Room { machine, cgroup, address } = Room::now();
    [machine, cgroup, address.map(|limit| limit.free)].into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shortage_names_the_limit_that_causes_it() {
        let demand = Demand { resident: 400_000_000, mapped: 150_000_000 };
        let (plenty, little) = (Some(9_000_000_000), Some(300_000_000));
        let address = |free| Some(AddressLimit { name: "ulimit -v", free });
        let shortage =
            |machine, cgroup, address| Room { machine, cgroup, address }.shortage(demand);
        // Ranks share the memory, but each has an address space of its own.
        assert_eq!(shortage(plenty, plenty, address(200_000_000)), None);
        for (found, expected) in [
            (shortage(little, plenty, None), "needs 400 MB of memory, but 300 MB are free here;"),
            (shortage(plenty, little, None), "300 MB are free here (under the job's cgroup limit)"),
            (
                shortage(plenty, None, address(0)),
                "0 MB are free here (as address space, under `ulimit -v`)",
            ),
        ] {
            assert!(found.as_ref().is_some_and(|it| it.contains(expected)), "{found:?}");
        }
    }
}
