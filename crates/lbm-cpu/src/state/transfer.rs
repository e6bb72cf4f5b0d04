//! Values on their way between the state and a caller or another rank.

use std::ops::Range;
use std::slice;

use lbm_kernel::layout::TILE;
use lbm_kernel::split::HaloPayload;
use lbm_kernel::{BackendError, Field, List, Scheme, Stage, Target};
use rayon::prelude::*;

use super::{CpuState, StoredSet};
use crate::real::Real;
use crate::stored::StoredFloat;

/// Fewer scattered copies than this are done sooner by one thread than shared out.
const COPIES_PER_TASK: usize = 16_384;
/// The same for whole tiles that are copied in order.
const TILES_PER_TASK: usize = 256;

impl<S: StoredFloat> CpuState<S> {
    /// Visits every node with its number and its lane.
    fn for_each_node(&self, mut visit: impl FnMut(usize, usize)) {
        for tile in 0..self.lanes.tile_count() {
            let (first, nodes) = self.lanes.nodes_in(tile);
            nodes
                .lanes()
                .enumerate()
                .for_each(|(rank, lane)| visit(first + rank, tile * TILE + lane));
        }
    }

    /// Visits the stretches of a tile's nodes whose sites follow each other, with the first of those.
    fn for_each_run(&self, tile: usize, mut visit: impl FnMut(Range<usize>, usize)) {
        let (mut node, nodes) = self.lanes.nodes_in(tile);
        for lanes in nodes.runs() {
            visit(node..node + lanes.len(), self.sites.first_lane() + tile * TILE + lanes.start);
            node += lanes.len();
        }
    }

    pub(crate) fn read_field(&mut self, field: Field, mut values: &mut [f64]) {
        let (array, tiles) = (&self.fields[field.index()], self.lanes.tile_count());
        let first_node = |tile: usize| {
            if tile < tiles { self.lanes.nodes_in(tile).0 } else { self.item_count(None) }
        };
        let mut task = |first: usize| {
            let end = tiles.min(first + TILES_PER_TASK);
            Some((first..end, values.split_off_mut(..first_node(end) - first_node(first))?))
        };
        let tasks: Vec<_> = (0..tiles).step_by(TILES_PER_TASK).filter_map(&mut task).collect();
        tasks.into_par_iter().for_each(|(tiles, values)| {
            let before = first_node(tiles.start);
            for tile in tiles {
                self.for_each_run(tile, |nodes, site| {
                    assert!(site + nodes.len() <= array.len());
                    // SAFETY: the sites exist, and `&mut self` keeps all writers out.
                    let stored = unsafe { slice::from_raw_parts(array.at(site), nodes.len()) };
                    let values = values[nodes.start - before..].iter_mut();
                    values.zip(stored).for_each(|(value, it)| *value = it.widen());
                });
            }
        });
    }

    /// Overwrites a field or a port at every node.
    pub(crate) fn write(&mut self, target: Target, values: &[f64]) {
        let value = |node: usize| S::Real::narrow(values[node]);
        match target {
            Target::Field(field) => {
                let array = &self.fields[field.index()];
                let write = |nodes: Range<usize>, site: usize| {
                    assert!(site + nodes.len() <= array.len());
                    // SAFETY: the sites exist and are one tile's, and `&mut self` keeps all else out.
                    let stored = unsafe { slice::from_raw_parts_mut(array.at(site), nodes.len()) };
                    (stored.iter_mut().zip(&values[nodes]))
                        .for_each(|(it, &value)| *it = S::Real::narrow(value));
                };
                let tiles =
                    (0..self.lanes.tile_count()).into_par_iter().with_min_len(TILES_PER_TASK);
                tiles.for_each(|tile| self.for_each_run(tile, write));
                self.refresh_images(&[field], |_| true);
            }
            Target::Port { set, link } => {
                let StoredSet { storage, slots, parity, .. } = &self.sets[set];
                // SAFETY: as above.
                self.for_each_node(|node, lane| unsafe {
                    slots.set(storage.slot(lane, link, *parity), S::from_real(value(node)));
                });
            }
            _ => unreachable!("a checked stage stores nothing else at nodes"),
        }
        self.wake_all();
    }

    /// Overwrites a field or a column at every entry of a list.
    pub(crate) fn write_listed(
        &mut self,
        scheme: &Scheme,
        list: List,
        target: Target,
        values: &[f64],
    ) -> Result<(), BackendError> {
        let values = values.iter().map(|&value| S::Real::narrow(value)).enumerate();
        match target {
            Target::Field(field) => {
                let mut stage = Stage::over(list, "store");
                stage.set(field, 0.0.into());
                self.recall_cells(scheme, list, &stage)?;
                let sites = self.own_sites(list.index(), field)?;
                self.share(field)?;
                for (entry, value) in values {
                    // SAFETY: `&mut self` keeps all other threads out.
                    unsafe {
                        let site = sites.get(entry) as usize;
                        if site != self.sites.empty_site() {
                            self.fields[field.index()].set(site, value);
                        }
                    }
                }
                self.refresh_images(&[field], |_| true);
            }
            Target::Column(column) => {
                let array = &self.lists[list.index()].columns[column.index()];
                // SAFETY: as above.
                values.for_each(|(entry, value)| unsafe { array.set(entry, value) });
            }
            _ => unreachable!("a checked stage stores nothing else at entries"),
        }
        self.wake_all();
        Ok(())
    }

    /// Reads what other ranks are sent.
    pub(crate) fn read_payload(&mut self, payload: HaloPayload, values: &mut [f64]) {
        let values = values.par_iter_mut().with_min_len(COPIES_PER_TASK);
        match payload {
            HaloPayload::Populations(set) => {
                let StoredSet { slots, route, .. } = &self.sets[set];
                // SAFETY: `&mut self` keeps all writers out.
                let read = |slot: usize| unsafe { slots.get(slot) }.to_real().widen();
                values.zip(&route.sent).for_each(|(value, &slot)| *value = read(slot));
            }
            HaloPayload::Field(field) => {
                let array = &self.fields[field.index()];
                // SAFETY: as above.
                let read = |site: usize| unsafe { array.get(site) }.widen();
                values.zip(&self.sites.route().sent).for_each(|(value, &site)| *value = read(site));
            }
        }
    }

    /// Writes what other ranks have sent.
    pub(crate) fn write_payload(&mut self, payload: HaloPayload, values: &[f64]) {
        let values = values.par_iter().with_min_len(COPIES_PER_TASK).map(|&it| S::Real::narrow(it));
        match payload {
            HaloPayload::Populations(set) => {
                let StoredSet { slots, route, .. } = &self.sets[set];
                // SAFETY: `&mut self` keeps all else out, and no place is in a route twice.
                let write = |(value, &slot)| unsafe { slots.set(slot, S::from_real(value)) };
                values.zip(&route.received).for_each(write);
            }
            HaloPayload::Field(field) => {
                let array = &self.fields[field.index()];
                // SAFETY: as above.
                let write = |(value, &(site, _))| unsafe { array.set(site, value) };
                values.zip(&self.sites.route().received).for_each(write);
            }
        }
    }
}
