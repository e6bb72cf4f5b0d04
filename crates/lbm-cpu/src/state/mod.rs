//! The data of a running scheme.

mod lists;
mod transfer;

use std::collections::HashMap;
use std::sync::Arc;

use lbm_kernel::layout::{Image, Lanes, LinkStorage, Sites, TILE};
use lbm_kernel::split::Route;
use lbm_kernel::{BackendError, Domain, Field, Layout, Scheme, Stage};
pub(crate) use lists::{HostList, SlotTable};

use crate::InstructionSet;
use crate::activity::{Activity, Groups};
use crate::memory::SharedArray;
use crate::patches::Patches;
use crate::site_table::{SiteFormat, SiteTable};
use crate::stored::StoredFloat;
use crate::swaps::Swaps;
use crate::tables::{check_links, check_scatter, check_sites};
use crate::thread_pool::ThreadPool;

/// What a scattered copy costs, as [`ThreadPool::share_out`] counts.
const COPY_COST: usize = 64;

pub(crate) struct StoredSet<S> {
    pub(crate) storage: LinkStorage,
    pub(crate) slots: SharedArray<S>,
    pub(crate) parity: usize,
    swaps: Swaps,
    /// The cut ports, in the dense layout.
    pub(crate) patches: Option<Patches>,
    /// The slots that are exchanged with other ranks.
    pub(crate) route: Route<usize>,
}

pub(crate) struct CpuState<S: StoredFloat> {
    pub(crate) pool: ThreadPool,
    pub(crate) lanes: Lanes,
    pub(crate) sites: Sites,
    /// In the sparse layout, the tables of the neighbours that have been needed.
    pub(crate) neighbour_sites: HashMap<usize, Arc<SiteTable>>,
    pub(crate) site_format: SiteFormat,
    pub(crate) sets: Vec<StoredSet<S>>,
    /// A field that is not shared has no site beyond the lanes, and its images are not kept up.
    pub(crate) fields: Vec<SharedArray<S::Real>>,
    is_shared: Vec<bool>,
    /// The lists of the scheme, and last that of the cells which a caller samples.
    pub(crate) lists: Vec<HostList<S::Real>>,
    pub(crate) parameters: Vec<f64>,
    /// How far a field is read or a population moves.
    pub(crate) reach: [usize; 3],
    /// Which cells are awake, if stages may sleep.
    pub(crate) activity: Option<Activity>,
    /// The groups of each list that wakes or sleeps, and of the lanes.
    groups: HashMap<Option<usize>, Arc<Groups>>,
}

impl<S: StoredFloat> CpuState<S> {
    pub(crate) fn new(
        scheme: &Scheme,
        domain: Arc<Domain>,
        layout: Layout,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        let entries = scheme.entries(&domain);
        scheme.check_part(&domain, &entries)?;
        let activity = (scheme.stages().any(Stage::may_sleep))
            .then(|| Activity::new(&domain, scheme.halo()))
            .flatten();
        let lanes = Lanes::new(domain, layout, scheme.halo());
        let sites = Sites::new(&lanes, scheme, &entries)?;
        check_sites(&sites)?;
        let (pool, mut sets) = (ThreadPool::new(rayon::current_num_threads())?, Vec::new());
        for set in scheme.population_sets() {
            let storage = LinkStorage::new(&lanes, set).ok_or_else(|| {
                let name = set.name();
                BackendError::Unsupported(format!("the links of `{name}` have no mirror images"))
            })?;
            check_links(&storage, &lanes)?;
            let slots = SharedArray::zeroed(storage.slot_count())?;
            slots.touch(storage.cut_count(), &pool);
            let patches = (layout == Layout::Dense)
                .then(|| Patches::new(&storage, lanes.tile_count()))
                .transpose()?;
            let slot = |&[lane, link]: &[usize; 2]| storage.slot(lane, link, 0);
            let route = Route::of_ports(&lanes, set)?.map(slot, slot);
            check_scatter("received ports", route.received.iter().copied(), slots.len())?;
            let swaps = Swaps::new(storage.swaps());
            sets.push(StoredSet { storage, slots, parity: 0, swaps, patches, route });
        }
        let length = match layout {
            Layout::Dense => sites.count(),
            _ => lanes.tile_count() * TILE,
        };
        let fields = scheme.fields().iter().map(|_| SharedArray::touched(length, &pool));
        let lists = entries.into_iter().map(HostList::new).chain([Ok(HostList::sampled(&[]))]);
        Ok(Self {
            lists: lists.collect::<Result<_, _>>()?,
            fields: fields.collect::<Result<_, _>>()?,
            parameters: scheme.parameters().to_vec(),
            is_shared: vec![false; scheme.fields().len()],
            neighbour_sites: HashMap::new(),
            site_format: instruction_set.site_format(size_of::<S::Real>()),
            groups: HashMap::new(),
            reach: scheme.reach(),
            activity,
            pool,
            lanes,
            sites,
            sets,
        })
    }

    pub(crate) fn stream(&mut self, set: usize) {
        let StoredSet { storage, slots, parity, swaps, .. } = &mut self.sets[set];
        *parity ^= 1;
        // SAFETY: the pairs were checked, and `&mut self` keeps all else out.
        unsafe { swaps.apply(storage.swaps(), slots, &self.pool) };
    }

    /// Makes a field ready to be used beyond the nodes: in solids, and in the halo.
    pub(crate) fn share(&mut self, field: Field) -> Result<(), BackendError> {
        if std::mem::replace(&mut self.is_shared[field.index()], true) {
            return Ok(());
        }
        let values = &mut self.fields[field.index()];
        if values.len() < self.sites.count() {
            let longer = SharedArray::<S::Real>::touched(self.sites.count(), &self.pool)?;
            // SAFETY: the new array is the longer, and `&mut self` keeps all else out.
            unsafe { longer.at(0).copy_from_nonoverlapping(values.at(0), values.len()) };
            *values = longer;
        }
        self.refresh_images(&[field], |_| true);
        Ok(())
    }

    /// `may_have_changed` tells that of the site of an original.
    pub(crate) fn refresh_images(
        &mut self,
        fields: &[Field],
        may_have_changed: impl Fn(usize) -> bool + Sync,
    ) {
        /// So many images stay in the cache while one field after the other is copied.
        const AT_ONCE: usize = 256;
        let shared = || fields.iter().filter(|field| self.is_shared[field.index()]);
        let images = if shared().next().is_some() { self.sites.images() } else { &[] };
        self.pool.share_out(images.len(), COPY_COST * shared().count().max(1), |_, places| {
            for images in images[places].chunks(AT_ONCE) {
                let (mut outdated, mut count) = ([&images[0]; AT_ONCE], 0);
                for image in images {
                    outdated[count] = image;
                    count += usize::from(may_have_changed(image.original));
                }
                for field in shared().take_while(|_| count > 0) {
                    let values = &self.fields[field.index()];
                    for &&Image { site, original, reversed, .. } in &outdated[..count] {
                        // SAFETY: each image has a site of its own, and no original is an image.
                        unsafe {
                            let value = values.get(original);
                            values.set(
                                site,
                                if field.changes_sign(reversed) { -value } else { value },
                            );
                        }
                    }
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

    /// The groups of the list with this index, or else of the lanes. `None` if nothing sleeps.
    pub(crate) fn groups(&mut self, list: Option<usize>) -> Option<Arc<Groups>> {
        let activity = self.activity.as_ref()?;
        let find = || match list {
            Some(list) => activity.groups_of_cells(&self.lists[list].cells),
            None => activity.groups_of_lanes(&self.lanes),
        };
        Some(Arc::clone(self.groups.entry(list).or_insert_with(|| Arc::new(find()))))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.lanes.bytes()
            + self.sites.bytes()
            + self.activity.as_ref().map_or(0, Activity::bytes)
            + self.groups.values().map(|groups| groups.bytes()).sum::<usize>()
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
            + self.fields.iter().map(SharedArray::bytes).sum::<usize>()
            + self.lists.iter().map(HostList::bytes).sum::<usize>()
    }
}
