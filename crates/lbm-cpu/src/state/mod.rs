//! The data of a running scheme.

mod transfer;

use std::collections::HashMap;
use std::sync::Arc;

use lbm_kernel::layout::{Image, Lanes, LinkStorage, Sites, TILE};
use lbm_kernel::program::Program;
use lbm_kernel::split::Route;
use lbm_kernel::{
    BackendError, Cell, Domain, Entries, Field, Layout, List, Offset, Scheme, Source, Stage,
};
use rayon::prelude::*;

use crate::activity::{Activity, Span};
use crate::crew::Crew;
use crate::memory::Array;
use crate::patches::Patches;
use crate::real::Real;
use crate::stored::Stored;

/// What a scattered copy costs, as [`Crew::share_out`] counts.
const COPY_COST: usize = 64;

pub(crate) struct Populations<S> {
    pub(crate) storage: LinkStorage,
    pub(crate) slots: Array<S>,
    pub(crate) parity: usize,
    /// In the dense layout.
    pub(crate) patches: Option<Patches>,
    /// The slots that are exchanged with other ranks.
    pub(crate) route: Route<usize>,
}

pub(crate) struct ListData<T> {
    /// Dropped once the stages are prepared, unless one reads positions.
    pub(crate) cells: Vec<Cell>,
    pub(crate) length: usize,
    pub(crate) is_solid: bool,
    pub(crate) columns: Vec<Array<T>>,
    /// The site of each entry's neighbour, for the offsets that stages use; whole tiles long.
    pub(crate) sites: HashMap<Offset, Arc<Array<u32>>>,
}

impl<T: Real> ListData<T> {
    pub(crate) fn new(entries: Entries) -> Result<Self, BackendError> {
        let length = entries.cells.len();
        let column = |values: &Vec<f64>| {
            Array::filled(length.next_multiple_of(TILE), |array| {
                array.iter_mut().zip(values).for_each(|(it, &value)| *it = T::narrow(value));
            })
        };
        let columns = entries.columns.iter().map(column).collect::<Result<_, BackendError>>()?;
        Ok(Self {
            cells: entries.cells,
            length,
            is_solid: entries.is_solid,
            columns,
            sites: HashMap::new(),
        })
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + self.columns.iter().map(Array::bytes).sum::<usize>()
            + self.sites.values().map(|table| table.bytes()).sum::<usize>()
    }
}

pub(crate) struct State<S: Stored> {
    pub(crate) crew: Crew,
    pub(crate) lanes: Lanes,
    pub(crate) sites: Sites,
    /// In the sparse layout, the tables of the neighbours that have been needed.
    pub(crate) neighbour_sites: HashMap<usize, Arc<Array<u32>>>,
    pub(crate) sets: Vec<Populations<S>>,
    /// One that is not shared has no site beyond the lanes, and its images are not kept up.
    pub(crate) fields: Vec<Array<S::Real>>,
    is_shared: Vec<bool>,
    pub(crate) lists: Vec<ListData<S::Real>>,
    pub(crate) parameters: Vec<f64>,
    /// How far a field is read or a population moves.
    pub(crate) reach: [usize; 3],
    /// If stages may sleep.
    pub(crate) activity: Option<Activity>,
    /// The spans of the groups of each list that wakes or sleeps, and of the lanes.
    spans: HashMap<Option<usize>, Arc<Vec<Span>>>,
}

impl<S: Stored> State<S> {
    pub(crate) fn new(
        scheme: &Scheme,
        domain: Arc<Domain>,
        layout: Layout,
    ) -> Result<Self, BackendError> {
        let entries = scheme.entries(&domain);
        scheme.check_part(&domain, &entries)?;
        let activity = (scheme.stages().any(Stage::may_sleep))
            .then(|| Activity::new(&domain, scheme.halo()))
            .flatten();
        let lanes = Lanes::new(domain, layout, scheme.halo());
        let sites = Sites::new(&lanes, scheme, &entries)?;
        let (crew, mut sets) = (Crew::new(rayon::current_num_threads())?, Vec::new());
        for set in scheme.population_sets() {
            let storage = LinkStorage::new(&lanes, set).ok_or_else(|| {
                let name = set.name();
                BackendError::Unsupported(format!("the links of `{name}` have no mirror images"))
            })?;
            let slots = Array::zeroed(storage.slot_count())?;
            slots.touch(storage.cut_count(), &crew);
            let patches =
                (layout == Layout::Dense).then(|| Patches::new(&storage, lanes.tile_count()));
            let slot = |&[lane, link]: &[usize; 2]| storage.slot(lane, link, 0);
            let route = Route::of_ports(&lanes, set)?.map(slot, slot);
            sets.push(Populations { storage, slots, parity: 0, patches, route });
        }
        let length = match layout {
            Layout::Dense => sites.count(),
            _ => lanes.tile_count() * TILE,
        };
        let fields = scheme.fields().iter().map(|_| Array::touched(length, &crew));
        Ok(Self {
            fields: fields.collect::<Result<_, _>>()?,
            lists: entries.into_iter().map(ListData::new).collect::<Result<_, _>>()?,
            parameters: scheme.parameters().to_vec(),
            is_shared: vec![false; scheme.fields().len()],
            neighbour_sites: HashMap::new(),
            spans: HashMap::new(),
            reach: scheme.reach(),
            activity,
            crew,
            lanes,
            sites,
            sets,
        })
    }

    pub(crate) fn stream(&mut self, set: usize) {
        let Populations { storage, slots, parity, .. } = &mut self.sets[set];
        *parity ^= 1;
        self.crew.share_out(storage.swaps().len(), COPY_COST, |_, places| {
            let slots = slots.at(0);
            for &[a, b] in &storage.swaps()[places] {
                // SAFETY: the slots exist, none is in two pairs, and `&mut self` keeps all else out.
                unsafe { slots.add(a).swap(slots.add(b)) };
            }
        });
    }

    /// Makes a field ready to be used beyond the nodes: in solids, and in the halo.
    pub(crate) fn share(&mut self, field: Field) -> Result<(), BackendError> {
        if std::mem::replace(&mut self.is_shared[field.index()], true) {
            return Ok(());
        }
        let values = &mut self.fields[field.index()];
        if values.len() < self.sites.count() {
            let longer = Array::<S::Real>::touched(self.sites.count(), &self.crew)?;
            // SAFETY: the new array is the longer, and `&mut self` keeps all else out.
            unsafe { longer.at(0).copy_from_nonoverlapping(values.at(0), values.len()) };
            *values = longer;
        }
        self.refresh_images(field);
        Ok(())
    }

    pub(crate) fn refresh_images(&mut self, field: Field) {
        let values = &self.fields[field.index()];
        let images = if self.is_shared[field.index()] { self.sites.images() } else { &[] };
        self.crew.share_out(images.len(), COPY_COST, |_, places| {
            for &Image { site, original, reversed, .. } in &images[places] {
                // SAFETY: each image has a site of its own, and no original is an image.
                unsafe {
                    let value = values.get(original);
                    values.set(site, if field.changes_sign(reversed) { -value } else { value });
                }
            }
        });
    }

    pub(crate) fn wake_all(&mut self) {
        self.activity.iter_mut().for_each(Activity::wake_all);
    }

    /// The entries of the list with this index, or else the nodes.
    pub(crate) fn item_count(&self, list: Option<usize>) -> usize {
        list.map_or(self.lanes.domain().node_count(), |list| self.lists[list].length)
    }

    /// Finds the cells of a list again, if they were dropped and a stage needs them to be bound.
    pub(crate) fn recall_cells(&mut self, scheme: &Scheme, list: List, stage: &Stage) {
        let (data, program) = (&mut self.lists[list.index()], Program::new(stage));
        let written = program.outputs().iter().filter_map(|target| target.source());
        let is_bound = |source: Source| match source {
            Source::Field(_, offset) => data.sites.contains_key(&offset),
            other => matches!(other, Source::Column(_)),
        };
        if data.cells.len() < data.length
            && !program.inputs().iter().copied().chain(written).all(is_bound)
        {
            data.cells = scheme.entries_of(list, self.lanes.domain()).cells;
        }
    }

    /// The site of each entry's neighbour at an offset.
    pub(crate) fn listed_sites(
        &mut self,
        list: usize,
        offset: Offset,
    ) -> Result<Arc<Array<u32>>, BackendError> {
        let Self { lanes, sites, .. } = &*self;
        if let Some(table) = self.lists[list].sites.get(&offset) {
            return Ok(Arc::clone(table));
        }
        if sites.count() > Sites::MOST_INDEXED {
            return Err(Sites::too_many());
        }
        let ListData { cells, is_solid, .. } = &self.lists[list];
        let site = |&cell| sites.listed_site(lanes, *is_solid, cell, offset) as u32;
        // Lanes beyond the last entry are read too, and every field has a site 0.
        let table = Arc::new(Array::filled(cells.len().next_multiple_of(TILE), |table| {
            table.par_iter_mut().zip(cells).for_each(|(entry, cell)| *entry = site(cell));
        })?);
        self.lists[list].sites.insert(offset, Arc::clone(&table));
        Ok(table)
    }

    /// The spans of the groups of the list with this index, or else of the lanes. `None` if
    /// nothing sleeps.
    pub(crate) fn spans(&mut self, list: Option<usize>) -> Option<Arc<Vec<Span>>> {
        let activity = self.activity.as_ref()?;
        let find = || match list {
            Some(list) => activity.spans_of_cells(&self.lists[list].cells),
            None => activity.spans_of_lanes(&self.lanes),
        };
        Some(Arc::clone(self.spans.entry(list).or_insert_with(|| Arc::new(find()))))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.lanes.bytes()
            + self.sites.bytes()
            + self.activity.as_ref().map_or(0, Activity::bytes)
            + self.spans.values().map(|spans| size_of_val(&spans[..])).sum::<usize>()
            + self.neighbour_sites.values().map(|table| table.bytes()).sum::<usize>()
            + self
                .sets
                .iter()
                .map(|set| {
                    set.storage.bytes()
                        + set.patches.as_ref().map_or(0, Patches::bytes)
                        + set.slots.bytes()
                        + set.route.bytes()
                })
                .sum::<usize>()
            + self.fields.iter().map(Array::bytes).sum::<usize>()
            + self.lists.iter().map(ListData::bytes).sum::<usize>()
    }
}
