//! A sample as the flow sees it: open pores, microporous cells, and walls that may lie within the cells.

use std::array::from_fn;
use std::sync::Arc;

use lbm_exec::Error;
use lbm_geometry::{Volume, Voxels, dimensions};
use lbm_kernel::Cell;
use lbm_porous::{Resistance, is_tight};

/// A smooth function of the place that is above `zero` in the pores. NaN leaves a cell's walls half-way.
#[derive(Clone)]
pub(super) struct Levels {
    pub(super) values: Arc<Volume<f32>>,
    pub(super) zero: f32,
}

#[derive(Clone)]
pub(super) struct Medium {
    /// The cells that fluid can pass, open or microporous.
    pub(super) pores: Arc<Voxels>,
    /// For each cell 0, or the place of its kind of microporosity in `resistances`.
    pub(super) labels: Option<Arc<Volume<u8>>>,
    /// For each label, the inverse of its permeability in squared cells.
    pub(super) resistances: Vec<f64>,
    pub(super) levels: Option<Levels>,
    /// The viscosity of the lattice's fluid over that of the true one.
    pub(super) viscosity_ratio: f64,
    /// The share of the box that k refers to.
    pub(super) sample_share: f64,
}

/// A box whose cells take their values from another.
fn gathered<T: Copy + Default + Send + Sync>(
    volume: &Volume<T>,
    size: [usize; 3],
    source: impl Fn([usize; 3]) -> [usize; 3] + Sync,
) -> Result<Arc<Volume<T>>, Error> {
    Ok(Arc::new(Volume::from_fn(size, |cell| volume.at(source(cell)))?))
}

impl Medium {
    /// Open pores between walls that lie half-way.
    pub(super) fn new(pores: Arc<Voxels>) -> Self {
        let (resistances, viscosity_ratio, sample_share) = (vec![0.0], 1.0, 1.0);
        Self { pores, labels: None, resistances, levels: None, viscosity_ratio, sample_share }
    }

    pub(super) fn size(&self) -> [usize; 3] {
        self.pores.size()
    }

    fn label(&self, cell: [usize; 3]) -> u8 {
        self.labels.as_ref().map_or(0, |labels| labels.at(cell))
    }

    /// The cells that are pores and not microporous.
    pub(super) fn open_pores(&self) -> Result<Arc<Voxels>, Error> {
        if self.labels.is_none() {
            return Ok(Arc::clone(&self.pores));
        }
        let is_open = |cell| self.pores.is_pore(cell) && self.label(cell) == 0;
        Ok(Arc::new(Voxels::from_fn(self.size(), is_open)?))
    }

    pub(super) fn with_pores(&self, pores: Voxels) -> Self {
        Self { pores: Arc::new(pores), ..self.clone() }
    }

    /// The same sample with a part of its pores. If that is all of them, it takes no more memory.
    pub(super) fn with_part(&self, part: Voxels) -> Self {
        if part == *self.pores { self.clone() } else { self.with_pores(part) }
    }

    /// The same sample with its walls at another level.
    pub(super) fn with_zero(&self, zero: f32) -> Result<Self, Error> {
        let Some(Levels { values, .. }) = self.levels.clone() else { return Ok(self.clone()) };
        let is_pore = |cell| match values.at(cell) {
            level if level.is_nan() => self.pores.is_pore(cell),
            level => level > zero,
        };
        let pores = Voxels::from_fn(self.size(), is_pore)?;
        Ok(Self { levels: Some(Levels { values, zero }), ..self.with_pores(pores) })
    }

    /// The same sample for a fluid that is so many times as viscous, but has the same drag. Its k is the same
    /// where the drag alone counts.
    pub(super) fn with_viscosity_ratio(&self, ratio: f64) -> Self {
        let resistances = self.resistances.iter().map(|it| it / ratio).collect();
        Self { resistances, viscosity_ratio: self.viscosity_ratio * ratio, ..self.clone() }
    }

    /// The size with so many cells along each side of a present one.
    pub(super) fn size_with(&self, cells: [f64; 3]) -> [usize; 3] {
        let size = self.size();
        from_fn(
            |a| if a < dimensions(size) { (size[a] as f64 * cells[a]).round() as usize } else { 1 },
        )
    }

    /// The same sample with so many cells along each side of a present one. Levels are interpolated, so the
    /// walls stay smooth. A box may have to grow or shrink by up to half a cell.
    pub(super) fn resampled(&self, cells: [f64; 3]) -> Result<Self, Error> {
        if cells == [1.0; 3] {
            return Ok(self.clone());
        }
        let (old, size) = (self.size(), self.size_with(cells));
        let centre = |cell: [usize; 3]| from_fn(|a| (cell[a] as f64 + 0.5) / cells[a]);
        let nearest = |cell| {
            let centre: [f64; 3] = centre(cell);
            from_fn(|a| (centre[a] as usize).min(old[a] - 1))
        };
        let shortest = cells[..dimensions(old)].iter().copied().fold(f64::MAX, f64::min);
        let mut medium = Self {
            labels: self.labels.as_ref().map(|it| gathered(it, size, nearest)).transpose()?,
            resistances: self.resistances.iter().map(|it| it / shortest.powi(2)).collect(),
            ..self.with_pores(Voxels::from_fn(size, |cell| self.pores.is_pore(nearest(cell)))?)
        };
        let Some(Levels { values, zero }) = &self.levels else { return Ok(medium) };
        let values = Arc::new(Volume::from_fn(size, |cell| values.interpolated(centre(cell)))?);
        medium.levels = Some(Levels { values, zero: *zero });
        medium.with_zero(*zero)
    }

    /// A box within it.
    pub(super) fn cropped(&self, origin: [usize; 3], size: [usize; 3]) -> Result<Self, Error> {
        let source = |cell: [usize; 3]| from_fn(|a| cell[a] + origin[a]);
        let levels = |it: &Levels| {
            gathered(&it.values, size, source).map(|values| Levels { values, zero: it.zero })
        };
        Ok(Self {
            labels: self.labels.as_ref().map(|it| gathered(it, size, source)).transpose()?,
            levels: self.levels.as_ref().map(levels).transpose()?,
            sample_share: 1.0,
            ..self.with_pores(Voxels::from_fn(size, |cell| self.pores.is_pore(source(cell)))?)
        })
    }

    /// Its cell at a cell of the lattice, which may hold a mirror image of it too.
    pub(super) fn place(&self, cell: Cell) -> [usize; 3] {
        from_fn(|a| (cell[a] as usize).min(2 * self.size()[a] - 1 - cell[a] as usize))
    }

    pub(super) fn resistance_at(&self, cell: Cell) -> f64 {
        self.resistances[usize::from(self.label(self.place(cell)))]
    }

    pub(super) fn resistance(&self) -> Option<Resistance> {
        let medium = self.clone();
        let resistance: Resistance = Arc::new(move |cell| medium.resistance_at(cell));
        self.resistances.iter().any(|&it| it > 0.0).then_some(resistance)
    }

    pub(super) fn has_tight_cells(&self) -> bool {
        self.resistances.iter().any(|&it| is_tight(it))
    }
}
