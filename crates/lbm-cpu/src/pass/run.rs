//! Runs the tiles of a pass: brings the inputs together, runs the kernel, and puts the outputs away.
//!
//! Every `unsafe fn` here needs the tiles' nodes to be this thread's alone, and what it reads at
//! their neighbours to be written by nobody.

use std::ops::Range;
use std::slice;
use std::sync::atomic::Ordering::Relaxed;

use lbm_kernel::Cell;
use lbm_kernel::layout::{TILE, TileMask};

use super::ahead::is_patchy;
use super::place::{Binding, Place};
use super::tile::{Tile, used_and_gaps};
use super::{BUFFER, Pass, ThreadScratch};
use crate::InstructionSet;
use crate::abi::{LANE_MULTIPLE, Stream, StreamAccess, WINDOWS_BYTES};
use crate::packing::Staging;
use crate::real::Real;
use crate::state::CpuState;
use crate::stored::StoredFloat;

impl<S: StoredFloat> Pass<S> {
    pub(super) unsafe fn run_tiles(
        &self,
        state: &CpuState<S>,
        tiles: Range<usize>,
        worker: &mut ThreadScratch<S::Real>,
    ) {
        for (stream, binding) in worker.streams.iter_mut().zip(&self.bindings) {
            *stream = match binding.place {
                Place::Port { set, link } => {
                    let set = &state.sets[set];
                    Stream::new(0, set.slots.at(set.storage.open_base(link, set.parity)))
                }
                Place::Field { field, first } => Stream::new(0, state.fields[field].at(first)),
                Place::GatheredField { field, ref sites, .. } => {
                    Stream { data: state.fields[field].at(0), side: sites.start().cast() }
                }
                Place::Column { list, column } => {
                    Stream::new(0, state.lists[list].columns[column].at(0))
                }
                _ => continue,
            };
        }
        let is_watched = self.may_sleep || self.lookahead.is_some();
        let watched = state.activity.as_ref().zip(self.groups.as_ref()).filter(|_| is_watched);
        let awake_in = |tile: usize| match watched {
            Some((activity, groups)) if tile < tiles.end => activity.awake_among(groups, tile),
            _ => 0,
        };
        let mut coming = [awake_in(tiles.start), awake_in(tiles.start + 1)];
        for index in tiles.clone() {
            let awake = self.may_sleep.then_some(coming[0]);
            coming = [coming[1], awake_in(index + 2)];
            if let Some(lookahead) = &self.lookahead {
                if is_patchy(coming[1]) {
                    lookahead.fetch_tables(state, &self.bindings, index + 2, coming[1]);
                }
                if is_patchy(coming[0]) {
                    lookahead.fetch_data(state, &self.bindings, index + 1, coming[0]);
                }
            }
            if let Some((ran, awake)) = self.ran.get(index).zip(awake) {
                ran.store(awake as u16, Relaxed);
            }
            if awake == Some(0) {
                continue;
            }
            let (first, used) = match self.list {
                Some(list) => {
                    (index * TILE, TileMask::first(state.lists[list].length - index * TILE))
                }
                None => state.lanes.nodes_in(index),
            };
            let count = used.count();
            let lanes = if self.is_dense { TILE } else { count };
            let groups = awake.unwrap_or((1 << lanes.div_ceil(LANE_MULTIPLE)) - 1);
            if count > 0 {
                let [used, gaps] = used_and_gaps(used, groups);
                let tile = Tile { state, index, own: &tiles, first, used, gaps, count, groups };
                // SAFETY: the caller's promise.
                unsafe { self.run_tile(&tile, worker) };
            }
        }
    }

    #[inline]
    unsafe fn run_tile(&self, tile: &Tile<'_, S>, worker: &mut ThreadScratch<S::Real>) {
        let (start, buffers) = (tile.index * TILE, worker.buffers.at(0));
        let workspace = worker.buffers.at(self.bindings.len() * Self::ROOM_PER_STREAM);
        // SAFETY: the caller's promise. Every array is padded to whole tiles, so the streams are
        // valid for all its lanes.
        unsafe {
            let is_unpacked = self.packed_access == StreamAccess::Unpacked;
            self.sets.iter().for_each(|&(set, _)| tile.open_set(set, is_unpacked));
            let moving =
                if tile.gaps.is_empty() { &self.moving_without_gaps } else { &self.moving };
            for &at in moving {
                let windows = workspace.byte_sub((at + 1) * WINDOWS_BYTES).cast();
                worker.streams[at] =
                    self.open(tile, &self.bindings[at], buffers.add(at * BUFFER), windows);
            }
            for lanes in tile.stretches() {
                self.kernel.run(&worker.streams, start + lanes.start..start + lanes.end, workspace);
            }
            self.sets
                .iter()
                .filter(|&&(_, is_written)| is_written)
                .for_each(|&(set, _)| tile.close_set(set));
            for &at in moving.iter().filter(|&&at| self.bindings[at].is_written) {
                self.close(tile, at, buffers.add(at * BUFFER), worker);
            }
        }
    }

    #[inline(always)]
    fn staging(&self, buffer: *mut S::Real, windows: *mut u8) -> Staging<S> {
        let has_vectors = self.instruction_set != InstructionSet::Interpreter;
        Staging { access: self.packed_access, has_vectors, buffer: buffer.cast(), windows }
    }

    /// Points a stream at its data, or at `buffer`, which is filled if the kernel reads it.
    #[inline]
    unsafe fn open(
        &self,
        tile: &Tile<'_, S>,
        binding: &Binding,
        buffer: *mut S::Real,
        windows: *mut u8,
    ) -> Stream<S::Real> {
        let (state, start) = (tile.state, tile.index * TILE);
        let port_buffer = buffer.cast::<S>();
        // SAFETY: the caller's promise; `buffer` holds a tile.
        unsafe {
            match &binding.place {
                &Place::PackedPort { set, link } => {
                    let (ports, room) = (tile.ports(set, link), || tile.room_round(set, link));
                    return ports.stream(
                        self.staging(buffer, windows),
                        start,
                        binding.is_read,
                        room,
                    );
                }
                Place::ListedPort { set, slots } => {
                    let (stored, parity) = (&state.sets[*set].slots, state.sets[*set].parity);
                    let slots = &slots[start..start + if binding.is_read { tile.count } else { 0 }];
                    for (lane, slot) in slots.iter().enumerate() {
                        *port_buffer.add(lane) = stored.get(slot[parity]);
                    }
                    return Stream::new(start, port_buffer);
                }
                &Place::Field { field, first } => {
                    tile.copy_gaps(state.fields[field].at(first + start), buffer);
                    return Stream::new(0, state.fields[field].at(first));
                }
                &Place::Position { axis } => {
                    self.fill_positions(tile, axis, slice::from_raw_parts_mut(buffer, TILE));
                }
                _ => {}
            }
        }
        Stream::new(start, buffer)
    }

    fn fill_positions(&self, tile: &Tile<'_, S>, axis: usize, lanes: &mut [S::Real]) {
        let (state, centre) = (tile.state, |cell: Cell| cell[axis] as f64 + 0.5);
        match self.list {
            Some(list) => (lanes.iter_mut().zip(&state.lists[list].cells[tile.first..]))
                .for_each(|(lane, &cell)| *lane = S::Real::narrow(centre(cell))),
            None if axis > 0 || self.is_dense => {
                state.lanes.for_each_row(tile.index, |row, cell| {
                    let (first, step) = (centre(cell), f64::from(axis == 0));
                    for (lane, at) in lanes[row].iter_mut().zip(0..TILE as i32) {
                        *lane = S::Real::narrow(first + step * f64::from(at));
                    }
                })
            }
            None => state.lanes.for_each_node(tile.index, |lane, cell| {
                lanes[lane] = S::Real::narrow(centre(cell));
            }),
        }
    }

    /// Takes what the kernel wrote to a stream to its place. `lanes` is the stream's buffer.
    #[inline]
    unsafe fn close(
        &self,
        tile: &Tile<'_, S>,
        stream: usize,
        lanes: *mut S::Real,
        worker: &mut ThreadScratch<S::Real>,
    ) {
        let (state, start) = (tile.state, tile.index * TILE);
        let port_lanes = lanes.cast::<S>();
        // SAFETY: the caller's promise; `lanes` holds a tile.
        unsafe {
            match &self.bindings[stream].place {
                &Place::PackedPort { set, link } => {
                    let staging = self.staging(lanes, std::ptr::null_mut());
                    tile.ports(set, link).put_away(staging, worker.streams[stream]);
                }
                Place::ListedPort { set, slots } => {
                    let set = &state.sets[*set];
                    for (lane, slot) in slots[start..start + tile.count].iter().enumerate() {
                        set.slots.set(slot[set.parity], *port_lanes.add(lane));
                    }
                }
                &Place::Field { field, first } => {
                    tile.copy_gaps(lanes, state.fields[field].at(first + start));
                }
                Place::ScatteredField { field, sites } => {
                    let (values, sites) = (state.fields[*field].at(0), sites.at(start));
                    let empty = state.sites.empty_site();
                    for stretch in tile.stretches() {
                        for lane in stretch.start..stretch.end.min(tile.count) {
                            let site = *sites.add(lane) as usize;
                            if site != empty {
                                *values.add(site) = *lanes.add(lane);
                            }
                        }
                    }
                }
                Place::Wake => {
                    let Some((activity, groups)) =
                        state.activity.as_ref().zip(self.groups.as_ref())
                    else {
                        return;
                    };
                    let zero = S::Real::narrow(0.0);
                    for first in tile.stretches().flat_map(|it| it.step_by(LANE_MULTIPLE)) {
                        let flags = slice::from_raw_parts(lanes.add(first), LANE_MULTIPLE);
                        let bit = |(flag, at): (&S::Real, u32)| u32::from(*flag != zero) << at;
                        let woken = flags.iter().zip(0..).map(bit).fold(0, |all, bit| all | bit);
                        let woken = woken as u16 & (tile.used.0[first / 64] >> (first % 64)) as u16;
                        if woken != 0 {
                            activity.wake(groups, (start + first) / LANE_MULTIPLE, woken);
                        }
                    }
                }
                &Place::Reduce { accumulator, is_sum } => {
                    // An object's sum has terms in few tiles.
                    let is_zero = |run: Range<usize>| {
                        let terms = slice::from_raw_parts(lanes.add(run.start), run.len());
                        terms.iter().fold(true, |all, &it| all & (it == S::Real::narrow(0.0)))
                    };
                    if !(is_sum && tile.stretches().all(is_zero)) {
                        let mut terms = [0.0; TILE];
                        let count = tile.widen(lanes, terms.as_mut_ptr());
                        worker.accumulators[accumulator].add_all(&mut terms[..count]);
                    }
                }
                &Place::Sample { array } => {
                    if let Some(array) = self.samples.get(array) {
                        tile.widen(lanes, array.start_of(tile.first..tile.first + tile.count));
                    }
                }
                _ => {}
            }
        }
    }
}
