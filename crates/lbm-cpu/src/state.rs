//! The data of a running scheme.

use std::collections::HashMap;
use std::sync::Arc;

use lbm_kernel::layout::{Lanes, LinkStorage, Sites, TILE};
use lbm_kernel::{BackendError, Cell, Domain, Entries, Field, Layout, Offset, Scheme, Target};
use rayon::prelude::*;

use crate::memory::Array;
use crate::patches::Patches;
use crate::real::Real;
use crate::stored::Stored;

/// Fewer scattered copies than this are done sooner by one thread than shared out.
const COPIES_PER_TASK: usize = 16_384;

pub(crate) struct Populations<S> {
    pub(crate) storage: LinkStorage,
    pub(crate) slots: Array<S>,
    pub(crate) parity: usize,
    /// Empty in the sparse layout.
    pub(crate) patches: Patches,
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
            let array = Array::zeroed(length.next_multiple_of(TILE))?;
            for (entry, &value) in values.iter().enumerate() {
                // SAFETY: the array is not shared yet.
                unsafe { array.set(entry, T::narrow(value)) };
            }
            Ok(array)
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
    pub(crate) lanes: Lanes,
    pub(crate) sites: Sites,
    /// In the sparse layout, the tables of the neighbours that have been needed.
    pub(crate) neighbour_sites: HashMap<usize, Arc<Array<u32>>>,
    pub(crate) sets: Vec<Populations<S>>,
    pub(crate) fields: Vec<Array<S::Real>>,
    pub(crate) lists: Vec<ListData<S::Real>>,
    pub(crate) parameters: Vec<f64>,
}

pub(crate) fn too_many_sites() -> BackendError {
    BackendError::Unsupported(format!(
        "this model can hold at most {} cells in one process",
        Sites::MOST_INDEXED
    ))
}

impl<S: Stored> State<S> {
    pub(crate) fn new(
        scheme: &Scheme,
        domain: Arc<Domain>,
        layout: Layout,
    ) -> Result<Self, BackendError> {
        let entries = scheme.entries(&domain);
        let lanes = Lanes::new(domain, layout, scheme.halo());
        let sites = Sites::new(&lanes, scheme, &entries).ok_or_else(too_many_sites)?;
        let mut sets = Vec::new();
        for set in scheme.population_sets() {
            let storage = LinkStorage::new(&lanes, set).ok_or_else(|| {
                let name = set.name();
                BackendError::Unsupported(format!("the links of `{name}` have no mirror images"))
            })?;
            let slots = Array::zeroed(storage.slot_count())?;
            let patches = match layout {
                Layout::Dense => Patches::new(&storage, lanes.tile_count()),
                _ => Patches::default(),
            };
            sets.push(Populations { storage, slots, parity: 0, patches });
        }
        let fields = scheme.fields().iter().map(|_| Array::zeroed(sites.count()));
        Ok(Self {
            fields: fields.collect::<Result<_, _>>()?,
            lists: entries.into_iter().map(ListData::new).collect::<Result<_, _>>()?,
            parameters: scheme.parameters().to_vec(),
            neighbour_sites: HashMap::new(),
            lanes,
            sites,
            sets,
        })
    }

    pub(crate) fn stream(&mut self, set: usize) {
        let Populations { storage, slots, parity, .. } = &mut self.sets[set];
        *parity ^= 1;
        // SAFETY: no slot is in two pairs, and `&mut self` keeps all else out.
        share_out(storage.swaps(), |&[a, b]| unsafe {
            let (first, second) = (slots.get(a), slots.get(b));
            slots.set(a, second);
            slots.set(b, first);
        });
    }

    pub(crate) fn refresh_images(&mut self, field: Field) {
        let values = &self.fields[field.index()];
        // SAFETY: each image has a site of its own, and no original is an image.
        share_out(self.sites.images(), |image| unsafe {
            let value = values.get(image.original);
            values.set(image.site, if field.changes_sign(image.reversed) { -value } else { value });
        });
    }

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

    pub(crate) fn read_field(&mut self, field: Field, values: &mut [f64]) {
        let (array, first) = (&self.fields[field.index()], self.sites.first_lane());
        // SAFETY: `&mut self` keeps all other threads out.
        self.for_each_node(|node, lane| values[node] = unsafe { array.get(first + lane) }.widen());
    }

    /// Overwrites a field or a port at every node; says whether the target is one of those.
    pub(crate) fn write(&mut self, target: Target, values: &[f64]) -> bool {
        let value = |node: usize| S::Real::narrow(values[node]);
        match target {
            Target::Field(field) => {
                let (array, first) = (&self.fields[field.index()], self.sites.first_lane());
                // SAFETY: `&mut self` keeps all other threads out.
                self.for_each_node(|node, lane| unsafe { array.set(first + lane, value(node)) });
                self.refresh_images(field);
            }
            Target::Port { set, link } => {
                let Populations { storage, slots, parity, .. } = &self.sets[set];
                // SAFETY: as above.
                self.for_each_node(|node, lane| unsafe {
                    slots.set(storage.slot(lane, link, *parity), S::from_real(value(node)));
                });
            }
            _ => return false,
        }
        true
    }

    pub(crate) fn bytes(&self) -> usize {
        self.lanes.bytes()
            + self.sites.bytes()
            + self.neighbour_sites.values().map(|table| table.bytes()).sum::<usize>()
            + self
                .sets
                .iter()
                .map(|set| set.storage.bytes() + set.patches.bytes() + set.slots.bytes())
                .sum::<usize>()
            + self.fields.iter().map(Array::bytes).sum::<usize>()
            + self.lists.iter().map(ListData::bytes).sum::<usize>()
    }
}

fn share_out<I: Sync>(items: &[I], work: impl Fn(&I) + Sync) {
    if items.len() <= COPIES_PER_TASK {
        items.iter().for_each(work);
    } else {
        items.par_chunks(COPIES_PER_TASK).for_each(|chunk| chunk.iter().for_each(&work));
    }
}
