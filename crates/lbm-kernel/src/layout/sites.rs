//! Storage for node fields.

use rayon::prelude::*;

use super::route::Route;
use super::{Lanes, TILE};
use crate::bits::RankedBits;
use crate::threads::install;
use crate::{BackendError, Cell, Domain, Entries, Layout, Offset, Scheme, Target};

/// A cell of the halo that shows another cell, through a periodic face or a mirror.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Image {
    /// The site in the halo.
    pub site: usize,
    /// The site that it is a copy of.
    pub original: usize,
    /// The axes along which it is reversed.
    pub reversed: [bool; 3],
}

/// The place (*site*) of each cell in the array of a field.
///
/// Lanes come in order from [`Self::first_lane`]. The sparse layout adds the solid cells that list
/// stages write, and the images; all other cells share one site that stays 0.
#[derive(Debug, Default)]
pub struct Sites {
    first_lane: usize,
    count: usize,
    /// The cells of the padded box that have a site after the lanes, in the sparse layout.
    extra: Option<RankedBits>,
    images: Vec<Image>,
    route: Route<usize, (usize, [bool; 3])>,
    /// The neighbours that bulk stages read.
    neighbours: Vec<Offset>,
}

impl Sites {
    /// The largest number of sites that tables of 32-bit indices can address.
    pub const MAX_INDEXED: usize = i32::MAX as usize;

    /// An older name of [`Self::MAX_INDEXED`].
    pub const MOST_INDEXED: usize = Self::MAX_INDEXED;

    /// The error of a model that needs more than [`Self::MAX_INDEXED`] sites.
    pub fn too_many() -> BackendError {
        BackendError::Unsupported(format!(
            "this model can hold at most {} cells in one process",
            Self::MAX_INDEXED
        ))
    }

    /// Lays out the fields of a scheme, given the content of its lists. All ranks must call it.
    pub fn new(lanes: &Lanes, scheme: &Scheme, lists: &[Entries]) -> Result<Self, BackendError> {
        let (domain, padded) = (lanes.domain(), lanes.padded);
        let lane_count = lanes.tile_count() * TILE;
        let written = scheme
            .stages()
            .filter(|stage| {
                stage.writes().iter().any(|(target, _)| matches!(target, Target::Field(_)))
            })
            .filter_map(|stage| stage.list())
            .flat_map(|list| &lists[list.index()].cells)
            .filter(|&&cell| !domain.holds_node(cell))
            .filter_map(|&cell| padded.index(cell));
        let written = RankedBits::from_members(padded.count(), written);
        let has_data = |cell: Cell| {
            domain.holds_node(cell) || padded.index(cell).is_some_and(|at| written.contains(at))
        };
        let (mut image_cells, mut wanted) = (Vec::new(), Vec::new());
        for cell in padded.halo_cells() {
            match domain.original(cell).0 {
                original if !domain.owns(original) => wanted.push((cell, original, 0)),
                original if original != cell && has_data(original) => image_cells.push(cell),
                _ => {}
            }
        }
        let route = Route::negotiate(domain, wanted, |cell, _| has_data(cell).then_some(cell))?;

        let (first_lane, count, extra) = match lanes.layout() {
            Layout::Dense => {
                let farthest = lanes.dense_step(scheme.halo().map(|width| width as i32));
                let margin = farthest.unsigned_abs().next_multiple_of(16);
                (margin, lane_count + 2 * margin + 1, None)
            }
            Layout::Sparse => {
                let images = image_cells.iter().chain(&route.received);
                let images = images.filter_map(|&cell| padded.index(cell));
                let extra =
                    RankedBits::from_members(padded.count(), written.members_from(0).chain(images));
                (0, lane_count + extra.count() + 1, Some(extra).filter(|it| it.count() > 0))
            }
        };
        let mut sites = Self { first_lane, count, extra, ..Self::default() };
        let site = |&cell: &Cell| sites.site(lanes, cell);
        sites.route = route.map(site, |cell| (site(cell), domain.original(*cell).1));
        let image = |cell: Cell| {
            let (original, reversed) = domain.original(cell);
            Image { site: sites.site(lanes, cell), original: sites.site(lanes, original), reversed }
        };
        sites.images = image_cells.into_iter().map(image).collect();
        sites.neighbours = scheme.field_offsets(|stage| stage.list().is_none());
        let needs_tables = lanes.layout() == Layout::Sparse && !sites.neighbours.is_empty();
        (!needs_tables || count <= Self::MAX_INDEXED).then_some(sites).ok_or_else(Self::too_many)
    }

    /// In the sparse layout, fills in the site of a [`Self::neighbour`] for every lane.
    pub fn find_neighbours(&self, lanes: &Lanes, neighbour: usize, table: &mut [u32]) {
        let fill = |(tile, table)| self.find_neighbours_of_tile(lanes, neighbour, tile, table);
        install(|| table.par_chunks_mut(TILE).enumerate().for_each(fill));
    }

    /// [`Self::find_neighbours`] for the lanes of one tile.
    pub fn find_neighbours_of_tile(
        &self,
        lanes: &Lanes,
        neighbour: usize,
        tile: usize,
        table: &mut [u32],
    ) {
        let offset = self.neighbours[neighbour];
        table.fill(self.empty_site() as u32);
        lanes.for_each_node(tile, |lane, cell| {
            table[lane] = self.site(lanes, Domain::neighbour(cell, offset)) as u32;
        });
    }

    /// The length of a field's array.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The site of lane 0.
    pub fn first_lane(&self) -> usize {
        self.first_lane
    }

    /// The site that is never written.
    #[inline]
    pub fn empty_site(&self) -> usize {
        self.count - 1
    }

    /// The site of any cell.
    #[inline]
    pub fn site(&self, lanes: &Lanes, cell: Cell) -> usize {
        let site = match lanes.layout() {
            Layout::Dense => lanes.padded.index(cell).map(|lane| self.first_lane + lane),
            Layout::Sparse => lanes.lane(cell).or_else(|| {
                let (extra, index) = self.extra.as_ref().zip(lanes.padded.index(cell))?;
                extra.contains(index).then(|| lanes.tile_count() * TILE + extra.rank(index))
            }),
        };
        site.unwrap_or(self.empty_site())
    }

    /// The site that a list stage reads at `offset` from one of its cells. `is_solid` is that of
    /// the list's [`Entries`].
    #[inline]
    pub fn listed_site(&self, lanes: &Lanes, is_solid: bool, cell: Cell, offset: Offset) -> usize {
        let neighbour = Domain::neighbour(cell, offset);
        if is_solid && offset != [0; 3] && !lanes.domain().is_fluid(neighbour) {
            self.empty_site()
        } else {
            self.site(lanes, neighbour)
        }
    }

    /// The copies that bring a field's halo up to date after it was written.
    pub fn images(&self) -> &[Image] {
        &self.images
    }

    /// The sites whose values other ranks show, and those that show theirs, with the axes along
    /// which each is reversed.
    pub fn route(&self) -> &Route<usize, (usize, [bool; 3])> {
        &self.route
    }

    /// The place of `offset` among the neighbours that bulk stages may read.
    pub fn neighbour(&self, offset: Offset) -> Option<usize> {
        self.neighbours.iter().position(|&known| known == offset)
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.images[..])
            + self.route.bytes()
            + self.extra.as_ref().map_or(0, RankedBits::bytes)
    }
}
