//! The data of lists, and the tables that lead from their entries to sites and slots.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use lbm_kernel::layout::{Sites, TILE};
use lbm_kernel::program::Program;
use lbm_kernel::{
    BackendError, Cell, Domain, Entries, Field, List, Offset, Scheme, SchemeError, Source, Stage,
};
use rayon::prelude::*;

use super::CpuState;
use crate::memory::SharedArray;
use crate::real::Real;
use crate::site_table::SiteTable;
use crate::stored::StoredFloat;
use crate::tables::{check_gather, check_scatter};

/// Fewer entries than this are looked up sooner by one thread than shared out.
const ENTRIES_PER_TASK: usize = 2048;

/// The slot of one port of each entry, at either parity.
pub(crate) type SlotTable = Vec<[usize; 2]>;

pub(crate) struct HostList<T> {
    /// Dropped once the stages are prepared, unless one reads positions.
    pub(crate) cells: Vec<Cell>,
    pub(crate) length: usize,
    /// Tells the cells from others, when they are found again.
    checksum: u64,
    is_solid: bool,
    /// Whether a stage may write through it. Otherwise it may hold a cell twice.
    is_written: bool,
    pub(crate) columns: Vec<SharedArray<T>>,
    /// The site of each entry's neighbour, for the offsets that stages read.
    sites: HashMap<Offset, Arc<SiteTable>>,
    own_sites: Option<OwnSites>,
    /// The tables that passes hold, by set, link and offset, so that they share them.
    slots: HashMap<(usize, usize, Offset), Weak<SlotTable>>,
}

#[derive(Clone)]
struct OwnSites {
    /// Whole tiles long.
    sites: Arc<SharedArray<u32>>,
    /// Whether some are not among the sites that every field has.
    is_beyond_lanes: bool,
}

fn checksum(cells: &[Cell]) -> u64 {
    const FNV_PRIME: u64 = 0x100_0000_01b3;
    cells.as_flattened().iter().fold(0, |sum, &index| (sum ^ index as u64).wrapping_mul(FNV_PRIME))
}

impl<T: Real> HostList<T> {
    /// The entries must have passed [`Scheme::check_entries`].
    pub(super) fn new(entries: Entries) -> Result<Self, BackendError> {
        let length = entries.cells.len();
        let column = |values: Vec<f64>| {
            SharedArray::filled(length.next_multiple_of(TILE), |array| {
                array.iter_mut().zip(values).for_each(|(it, value)| *it = T::narrow(value));
            })
        };
        Ok(Self {
            columns: entries.columns.into_iter().map(column).collect::<Result<_, _>>()?,
            checksum: checksum(&entries.cells),
            cells: entries.cells,
            length,
            is_solid: entries.is_solid,
            is_written: true,
            ..Self::sampled(&[])
        })
    }

    /// Any cells, for a stage that writes only samples.
    pub(crate) fn sampled(cells: &[Cell]) -> Self {
        Self {
            cells: cells.into(),
            length: cells.len(),
            checksum: 0,
            is_solid: false,
            is_written: false,
            columns: Vec::new(),
            sites: HashMap::new(),
            own_sites: None,
            slots: HashMap::new(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        let slots = self.slots.values().filter_map(Weak::upgrade);
        size_of_val(&self.cells[..])
            + self.columns.iter().map(SharedArray::bytes).sum::<usize>()
            + self.sites.values().map(|table| table.bytes()).sum::<usize>()
            + self.own_sites.as_ref().map_or(0, |own| own.sites.bytes())
            + slots.map(|table| size_of_val(&table[..])).sum::<usize>()
    }

    /// A table that is shorter than its list would be read beyond its end.
    fn all_cells(&self) -> Result<&[Cell], BackendError> {
        if self.cells.len() == self.length {
            return Ok(&self.cells);
        }
        Err(BackendError::Failed("a list was bound without its cells".into()))
    }
}

impl<S: StoredFloat> CpuState<S> {
    /// Finds the cells of a list again, if they were dropped and a stage needs them to be bound.
    pub(crate) fn recall_cells(
        &mut self,
        scheme: &Scheme,
        list: List,
        stage: &Stage,
    ) -> Result<(), BackendError> {
        let (data, program) = (&mut self.lists[list.index()], Program::new(stage));
        let mut written = program.outputs().iter().filter_map(|target| target.source());
        let has_own = |source: Source| match source {
            Source::Field(..) => data.own_sites.is_some(),
            other => matches!(other, Source::Column(_)),
        };
        let is_bound = |source: Source| match source {
            Source::Field(_, offset) => data.sites.contains_key(&offset),
            other => matches!(other, Source::Column(_)),
        };
        if data.cells.len() == data.length
            || (program.inputs().iter().copied().all(is_bound) && written.all(has_own))
        {
            return Ok(());
        }
        let entries = scheme.entries_of(list, self.lanes.domain());
        scheme.check_entries(list, self.lanes.domain(), &entries)?;
        if entries.cells.len() != data.length || checksum(&entries.cells) != data.checksum {
            let (now, before) = (entries.cells.len(), data.length);
            let problem = format!(
                "runs over a list that has other cells than when it was loaded: {now} for {before}"
            );
            return Err(SchemeError::new(stage, problem).into());
        }
        data.cells = entries.cells;
        Ok(())
    }

    /// The site of each entry, which no other has, and makes a field ready to be used there.
    pub(crate) fn own_sites(
        &mut self,
        list: usize,
        field: Field,
    ) -> Result<Arc<SharedArray<u32>>, BackendError> {
        if self.lists[list].own_sites.is_none() {
            self.lists[list].own_sites = Some(self.find_own_sites(&self.lists[list])?);
        }
        let own = self.lists[list].own_sites.clone().expect("they were just found");
        if own.is_beyond_lanes {
            self.share(field)?;
        }
        Ok(own.sites)
    }

    fn find_own_sites(&self, data: &HostList<S::Real>) -> Result<OwnSites, BackendError> {
        let (Self { lanes, sites, .. }, cells) = (self, data.all_cells()?);
        if sites.count() > Sites::MAX_INDEXED {
            return Err(Sites::too_many());
        }
        let (mut outcome, mut last) = (Ok(()), 0);
        let table = SharedArray::filled(cells.len().next_multiple_of(TILE), |table| {
            let entries = table.par_iter_mut().zip(cells).with_min_len(ENTRIES_PER_TASK);
            entries.for_each(|(entry, &cell)| *entry = sites.site(lanes, cell) as u32);
            let found = table[..cells.len()].iter().map(|&site| site as usize);
            last = found.clone().max().unwrap_or(0);
            if data.is_written {
                let written = found.filter(|&site| site != sites.empty_site());
                outcome = check_scatter("a list's sites", written, sites.count());
            }
        });
        let is_beyond_lanes = last >= sites.first_lane() + lanes.tile_count() * TILE;
        Ok(OwnSites { sites: Arc::new(outcome.and(table)?), is_beyond_lanes })
    }

    /// The site of each entry's neighbour at an offset, and makes a field ready to be read there.
    pub(crate) fn listed_sites(
        &mut self,
        list: usize,
        field: Field,
        offset: Offset,
    ) -> Result<Arc<SiteTable>, BackendError> {
        self.own_sites(list, field)?;
        if offset != [0; 3] {
            self.share(field)?;
        }
        let (Self { lanes, sites, site_format, .. }, data) = (&*self, &self.lists[list]);
        if let Some(table) = data.sites.get(&offset) {
            return Ok(Arc::clone(table));
        }
        let cells = data.all_cells()?;
        // Lanes beyond the last entry are read too, and every field has a site 0.
        let find = |tile: usize, table: &mut [u32; TILE]| {
            for (entry, &cell) in table.iter_mut().zip(&cells[tile * TILE..]) {
                *entry = sites.listed_site(lanes, data.is_solid, cell, offset) as u32;
            }
        };
        let tiles = cells.len().div_ceil(TILE);
        let table = Arc::new(SiteTable::new(*site_format, tiles, sites.count(), find)?);
        self.lists[list].sites.insert(offset, Arc::clone(&table));
        Ok(table)
    }

    /// The slots of a port of each entry's neighbour, or of its own where that is no node. `None`
    /// if an entry is no node.
    pub(crate) fn listed_slots(
        &mut self,
        list: usize,
        (set, link, offset): (usize, usize, Offset),
    ) -> Result<Option<Arc<SlotTable>>, BackendError> {
        const NO_SLOTS: [usize; 2] = [usize::MAX; 2];
        let (data, lanes, storage) = (&self.lists[list], &self.lanes, &self.sets[set].storage);
        if let Some(table) = data.slots.get(&(set, link, offset)).and_then(Weak::upgrade) {
            return Ok(Some(table));
        }
        let slots_of = |&cell: &Cell| {
            let Some(own) = lanes.lane(cell) else { return NO_SLOTS };
            let neighbour = (offset != [0; 3]).then(|| lanes.lane(Domain::neighbour(cell, offset)));
            storage.slots(neighbour.flatten().unwrap_or(own), link)
        };
        let cells = data.all_cells()?.par_iter().with_min_len(ENTRIES_PER_TASK);
        let table: SlotTable = cells.map(slots_of).collect();
        if table.contains(&NO_SLOTS) {
            return Ok(None);
        }
        for parity in 0..2 {
            let slots = table.iter().map(|slots| slots[parity]);
            if data.is_written && offset == [0; 3] {
                check_scatter("a list's slots", slots, storage.slot_count())?;
            } else {
                check_gather("a list's slots", slots, storage.slot_count())?;
            }
        }
        let table = Arc::new(table);
        self.lists[list].slots.insert((set, link, offset), Arc::downgrade(&table));
        Ok(Some(table))
    }
}
