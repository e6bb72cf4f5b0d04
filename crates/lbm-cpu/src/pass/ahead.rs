//! Fetches what the awake groups of the next tiles will read.
//!
//! A kernel fetches what lies a little further on in each of its arrays. Where most groups sleep that
//! is seldom what it needs next, and it would wait for memory hundreds of times in each vector.

use lbm_kernel::layout::TILE;

use super::place::{Binding, Place};
use crate::abi::LANE_MULTIPLE;
use crate::memory::{prefetch, prefetch_line};
use crate::state::CpuState;
use crate::stored::StoredFloat;

/// Whether some groups of a tile are awake, but so few that the kernel's own fetching falls short.
pub(super) fn is_patchy(groups: u32) -> bool {
    (1..=10).contains(&groups.count_ones())
}

/// The bindings whose data are fetched, by their indices.
#[derive(Default)]
pub(super) struct Lookahead {
    /// One for each table of sites.
    tables: Vec<usize>,
    data: Vec<usize>,
}

impl Lookahead {
    /// A pass that never sleeps skips only reads at neighbours, in blocks.
    pub(super) fn new(bindings: &[Binding], may_sleep: bool) -> Self {
        let gathered = |binding: &Binding| match binding.place {
            Place::GatheredField { field, offset, .. } => Some((field, offset)),
            _ => None,
        };
        let mut lookahead = Self::default();
        for (at, binding) in bindings.iter().enumerate() {
            let Some((field, offset)) = gathered(binding) else {
                lookahead.data.extend(may_sleep.then_some(at));
                continue;
            };
            if bindings[..at].iter().filter_map(gathered).all(|(_, other)| other != offset) {
                lookahead.tables.push(at);
            }
            // The other rows of a layer follow in the tracks of the foremost.
            let leads = |(other, [x, y, z]): (usize, [i32; 3])| {
                (other, z) == (field, offset[2]) && (y, x) > (offset[1], offset[0])
            };
            if !bindings.iter().filter_map(gathered).any(leads) {
                lookahead.data.push(at);
            }
        }
        lookahead
    }

    /// Comes a tile before [`Self::fetch_data`], which reads these tables.
    #[inline]
    pub(super) fn fetch_tables<S: StoredFloat>(
        &self,
        state: &CpuState<S>,
        bindings: &[Binding],
        tile: usize,
        groups: u32,
    ) {
        let per_group = state.site_format.length(LANE_MULTIPLE);
        for &at in &self.tables {
            let Place::GatheredField { sites, .. } = &bindings[at].place else { continue };
            for lane in first_lanes(groups) {
                let entries =
                    sites.start().wrapping_add((tile * TILE + lane) / LANE_MULTIPLE * per_group);
                prefetch_line(entries);
                prefetch_line(entries.wrapping_add(per_group - 1));
            }
        }
    }

    #[inline]
    pub(super) fn fetch_data<S: StoredFloat>(
        &self,
        state: &CpuState<S>,
        bindings: &[Binding],
        tile: usize,
        groups: u32,
    ) {
        let in_order = |first: *mut S::Real| {
            first_lanes(groups)
                .for_each(|lane| prefetch_line(first.wrapping_add(tile * TILE + lane)));
        };
        for &at in &self.data {
            match &bindings[at].place {
                &Place::Field { field, first } => in_order(state.fields[field].at(first)),
                &Place::Column { list, column } => {
                    in_order(state.lists[list].columns[column].at(0))
                }
                Place::ScatteredField { sites, .. } => {
                    first_lanes(groups)
                        .for_each(|lane| prefetch_line(sites.at(tile * TILE + lane)));
                }
                Place::GatheredField { field, sites, .. } => {
                    let values = state.fields[*field].at(0);
                    for lane in first_lanes(groups) {
                        for site in sites.extremes(state.site_format, tile * TILE + lane) {
                            prefetch_line(values.wrapping_add(site));
                            prefetch_line(values.wrapping_add(site + LANE_MULTIPLE));
                        }
                    }
                }
                &Place::PackedPort { set, link } => {
                    let set = &state.sets[set];
                    let record = &set.storage.records(tile)[link];
                    let open =
                        set.slots.at(set.storage.open_base(link, set.parity) + record.first_open);
                    let (first, last) = (groups.trailing_zeros() as usize, groups.ilog2() as usize);
                    let cuts = record.cut.count();
                    prefetch(set.slots.at(record.first_cut), cuts);
                    // As if the cut ports were spread evenly.
                    let place = |group: usize| group * LANE_MULTIPLE * (TILE - cuts) / TILE;
                    prefetch(open.wrapping_add(place(first)), place(last + 1) - place(first));
                }
                _ => {}
            }
        }
    }
}

/// The first lane of each group whose bit is set.
#[inline(always)]
fn first_lanes(mut groups: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let group = (groups != 0).then(|| groups.trailing_zeros() as usize)?;
        groups &= groups - 1;
        Some(group * LANE_MULTIPLE)
    })
}
