//! One tile of a pass: brings the inputs together, runs the kernel, and puts the outputs away.
//!
//! Every `unsafe fn` here needs the tile's nodes to be this thread's alone, and what it reads at
//! their neighbours to be written by nobody.

use std::ops::Range;

use lbm_kernel::Layout;
use lbm_kernel::layout::{TILE, TileMask};

use super::place::{Binding, Place};
use super::{Pass, Worker};
use crate::activity::GROUPS_PER_TILE;
use crate::kernel::{LANE_MULTIPLE, Stream};
use crate::memory::prefetch;
use crate::packing::Packed;
use crate::real::Real;
use crate::state::{Populations, State};
use crate::stored::Stored;

struct Tile<'a, S: Stored> {
    state: &'a State<S>,
    index: usize,
    /// The number of its first node or entry.
    first: usize,
    /// The lanes that are nodes or entries.
    used: TileMask,
    count: usize,
    is_dense: bool,
    /// A bit for each group of lanes that is run.
    groups: u32,
}

impl<S: Stored> Tile<'_, S> {
    #[inline(always)]
    fn ports(&self, set: usize, link: usize) -> Packed<'_, S> {
        let set = &self.state.sets[set];
        let record = &set.storage.records(self.index)[link];
        Packed {
            open: set.slots.at(set.storage.open_base(link, set.parity) + record.first_open),
            cut: set.slots.at(record.first_cut),
            is_cut: &record.cut,
            count: self.count,
        }
    }

    /// Makes a set's cut ports ready for the kernel, and fetches those of the next tile. The kernel
    /// fetches the open ports.
    #[inline]
    unsafe fn open_set(&self, set: usize) {
        let Populations { storage, slots, parity, patches, .. } = &self.state.sets[set];
        if self.is_dense {
            patches.prefetch_next(self.index, slots.at(0));
            for (cut, dense) in patches.slots(storage, self.index, *parity) {
                // SAFETY: both slots are this tile's.
                unsafe { slots.set(dense, slots.get(cut)) };
            }
        } else if self.index + 2 < self.state.lanes.tile_count() {
            let [next, after] = [1, 2].map(|ahead| storage.records(self.index + ahead));
            prefetch(after.as_ptr(), after.len());
            prefetch(slots.at(next[0].first_cut), after[0].first_cut - next[0].first_cut);
        }
    }

    /// Takes a dense set's cut ports back to their own slots.
    #[inline]
    unsafe fn close_dense_set(&self, set: usize) {
        let Populations { storage, slots, parity, patches, .. } = &self.state.sets[set];
        for (cut, dense) in patches.slots(storage, self.index, *parity) {
            // SAFETY: both slots are this tile's.
            unsafe { slots.set(cut, slots.get(dense)) };
        }
    }

    /// The stretches of lanes that are run.
    #[inline]
    fn stretches(&self) -> impl Iterator<Item = Range<usize>> + use<S> {
        let mut left = self.groups;
        std::iter::from_fn(move || {
            let start = (left != 0).then(|| left.trailing_zeros() as usize)?;
            let length = (left >> start).trailing_ones() as usize;
            left &= left + (1 << start);
            Some(start * LANE_MULTIPLE..(start + length) * LANE_MULTIPLE)
        })
    }

    /// Whether a field must be written lane by lane, to spare the cells that are not nodes.
    fn has_gaps(&self) -> bool {
        self.is_dense && self.count < TILE
    }

    /// Visits the used lanes with their rank among them.
    #[inline]
    fn for_each_lane(&self, mut visit: impl FnMut(usize, usize)) {
        if self.has_gaps() {
            self.used.lanes().enumerate().for_each(|(rank, lane)| visit(rank, lane));
        } else {
            (0..self.count).for_each(|lane| visit(lane, lane));
        }
    }
}

impl<S: Stored> Pass<S> {
    pub(super) unsafe fn run_tile(
        &self,
        state: &State<S>,
        index: usize,
        worker: &mut Worker<S::Real>,
    ) {
        let (first, used) = match self.list {
            Some(list) => (index * TILE, TileMask::first(state.lists[list].length - index * TILE)),
            None => state.lanes.nodes_in(index),
        };
        let is_dense = self.list.is_none() && state.lanes.layout() == Layout::Dense;
        let count = used.count();
        let lanes = if is_dense { TILE } else { count };
        let groups = match (&state.activity, &self.spans) {
            (Some(activity), Some(spans)) if self.may_sleep => {
                activity.awake_among(&spans[index * GROUPS_PER_TILE..][..GROUPS_PER_TILE])
            }
            _ => (1 << lanes.div_ceil(LANE_MULTIPLE)) - 1,
        };
        if count == 0 || groups == 0 {
            return;
        }
        let tile = Tile { state, index, first, used, count, is_dense, groups };
        // SAFETY: the caller's promise. Every array is padded to whole tiles, so the streams are
        // valid for all its lanes.
        unsafe {
            self.sets.iter().for_each(|&(set, _)| tile.open_set(set));
            for (stream, binding) in self.bindings.iter().enumerate() {
                worker.streams[stream] =
                    self.open(&tile, binding, worker.buffers.at(stream * TILE));
            }
            let workspace = worker.buffers.at(self.bindings.len() * TILE);
            tile.stretches().for_each(|lanes| self.kernel.run(&worker.streams, lanes, workspace));
            for &(set, _) in self.sets.iter().filter(|&&(_, is_written)| is_written && is_dense) {
                tile.close_dense_set(set);
            }
            for (stream, binding) in self.bindings.iter().enumerate() {
                if binding.is_written && !(is_dense && matches!(binding.place, Place::Port { .. }))
                {
                    self.close(&tile, &binding.place, worker.streams[stream].data, worker);
                }
            }
        }
    }

    /// Points a stream at its data, or at `buffer`, which is filled if the kernel reads it.
    #[inline]
    unsafe fn open(
        &self,
        tile: &Tile<'_, S>,
        binding: &Binding,
        buffer: *mut S::Real,
    ) -> Stream<S::Real> {
        let (state, start) = (tile.state, tile.index * TILE);
        let port_buffer = buffer.cast::<S>();
        // SAFETY: the caller's promise; `buffer` holds a tile.
        unsafe {
            match &binding.place {
                &Place::Port { set, link } if tile.is_dense => {
                    let set = &state.sets[set];
                    return Stream::in_place(
                        set.slots.at(set.storage.open_base(link, set.parity) + start),
                    );
                }
                &Place::Port { set, link } => {
                    let ports = tile.ports(set, link);
                    if ports.is_cut.is_empty() {
                        return Stream::in_place(ports.open);
                    }
                    if binding.is_read {
                        ports.unpack(port_buffer, self.instruction_set);
                    }
                    return Stream::new(port_buffer, ports.open);
                }
                Place::ListedPort { set, slots } if binding.is_read => {
                    let set = &state.sets[*set];
                    for (lane, slot) in slots[start..start + tile.count].iter().enumerate() {
                        *port_buffer.add(lane) = set.slots.get(slot[set.parity]);
                    }
                }
                &Place::Field { field, first } if binding.is_read || !tile.has_gaps() => {
                    return Stream::in_place(state.fields[field].at(first + start));
                }
                Place::IndexedField { field, sites } if binding.is_read => {
                    return Stream {
                        data: state.fields[*field].at(0),
                        side: sites.at(start).cast(),
                    };
                }
                &Place::Column { list, column } => {
                    return Stream::in_place(state.lists[list].columns[column].at(start));
                }
                &Place::Position { axis } => {
                    let mut set = |lane: usize, cell: [i64; 3]| {
                        *buffer.add(lane) = S::Real::narrow(cell[axis] as f64 + 0.5);
                    };
                    match self.list {
                        Some(list) => (state.lists[list].cells[start..start + tile.count].iter())
                            .enumerate()
                            .for_each(|(lane, &cell)| set(lane, cell)),
                        // Axisymmetric schemes read y at every step, so a row is filled at once.
                        None if axis > 0 => state.lanes.for_each_row(tile.index, |lanes, cell| {
                            std::slice::from_raw_parts_mut(buffer.add(lanes.start), lanes.len())
                                .fill(S::Real::narrow(cell[axis] as f64 + 0.5));
                        }),
                        None => state.lanes.for_each_node(tile.index, &mut set),
                    }
                }
                _ => {}
            }
        }
        Stream::in_place(buffer)
    }

    /// Takes what the kernel wrote at `lanes` to its place, unless it is there already.
    #[inline]
    unsafe fn close(
        &self,
        tile: &Tile<'_, S>,
        place: &Place,
        lanes: *mut S::Real,
        worker: &mut Worker<S::Real>,
    ) {
        let (state, start) = (tile.state, tile.index * TILE);
        let port_lanes = lanes.cast::<S>();
        // SAFETY: the caller's promise; `lanes` holds a tile.
        unsafe {
            match place {
                &Place::Port { set, link } => {
                    let ports = tile.ports(set, link);
                    if port_lanes != ports.open {
                        ports.pack(port_lanes, self.instruction_set);
                    }
                }
                Place::ListedPort { set, slots } => {
                    let set = &state.sets[*set];
                    for (lane, slot) in slots[start..start + tile.count].iter().enumerate() {
                        set.slots.set(slot[set.parity], *port_lanes.add(lane));
                    }
                }
                &Place::Field { field, first } if tile.has_gaps() => {
                    let sites = state.fields[field].at(first + start);
                    for (stretch, run) in tile
                        .stretches()
                        .flat_map(|it| tile.used.runs().map(move |run| (it.clone(), run)))
                    {
                        let run = run.start.max(stretch.start)..run.end.min(stretch.end);
                        sites
                            .add(run.start)
                            .copy_from_nonoverlapping(lanes.add(run.start), run.len());
                    }
                }
                Place::IndexedField { field, sites } => {
                    for lane in tile.stretches().flatten().take_while(|&lane| lane < tile.count) {
                        let site = sites.get(start + lane);
                        if site as usize != state.sites.empty_site() {
                            state.fields[*field].set(site as usize, *lanes.add(lane));
                        }
                    }
                }
                Place::Wake => {
                    let Some((activity, spans)) = state.activity.as_ref().zip(self.spans.as_ref())
                    else {
                        return;
                    };
                    for first in tile.stretches().flat_map(|it| it.step_by(LANE_MULTIPLE)) {
                        let flags = std::slice::from_raw_parts(lanes.add(first), LANE_MULTIPLE);
                        let woken = flags
                            .iter()
                            .rev()
                            .fold(0, |bits, it| bits << 1 | u64::from(it.widen() != 0.0));
                        if woken & tile.used.0[first / 64] >> (first % 64) != 0 {
                            activity.wake(spans[(start + first) / LANE_MULTIPLE]);
                        }
                    }
                }
                &Place::Reduce { accumulator } => {
                    let mut terms = [0.0; TILE];
                    tile.for_each_lane(|rank, lane| terms[rank] = lanes.add(lane).read().widen());
                    worker.accumulators[accumulator].add_all(&mut terms[..tile.count]);
                }
                &Place::Sample { array } => {
                    if let Some(array) = self.samples.get(array) {
                        tile.for_each_lane(|rank, lane| {
                            array.set(tile.first + rank, lanes.add(lane).read().widen());
                        });
                    }
                }
                _ => {}
            }
        }
    }
}
