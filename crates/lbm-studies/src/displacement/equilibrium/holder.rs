//! The sample between its two reservoirs.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

use lbm_exec::{Engine, Error, Execution, Job};
use lbm_geometry::{Voxels, dimensions as dimensions_of};
use lbm_kernel::{Cell, Closure, Domain, Field, Precision, Scheme};
use lbm_multiphase::{Angles, Capillary, Menisci};
use lbm_notice::Setting;

use crate::displacement::specimen::Specimen;

/// The sample, with each end slice drawn out into a stub. A meniscus that waits before the sample
/// lies in the stub, so that it takes no part in saturations and blocks no path.
pub(crate) struct Holder {
    pub(crate) domain: Domain,
    pub(crate) axis: usize,
    /// The layers of the sample.
    pub(crate) layers: Range<usize>,
    /// The curvature under which steps of pressure grow no smaller.
    pub(crate) floor: f64,
    /// The curvature at which no pore has taken in any of the non-wetting fluid.
    pub(crate) start: f64,
    pub(super) scheme: Scheme,
    pub(super) menisci: Menisci,
    /// For each branch, where a checkpoint finds its record.
    pub(super) records: Vec<Field>,
    pub(crate) engine: Engine,
}

/// The solids that have an angle of their own. Later ones cover earlier ones.
fn labels(specimen: &Specimen<'_>) -> Result<Vec<(Voxels, f64)>, Error> {
    let label = |(values, angle): &(_, f64)| {
        let cells = Voxels::from_pores(specimen.pores.size(), specimen.values().select(values))?;
        if cells.common_pores(&specimen.pores) > 0 {
            let setting = Setting::LabelAngle;
            return Err(Error::Input(format!(
                "{setting} names {values}, which is pore space and so has no contact angle"
            )));
        }
        Ok((cells, *angle))
    };
    specimen.experiment.label_angles.iter().map(label).collect()
}

impl Holder {
    /// A meniscus of this curvature has a radius of under two cells. Any more would make the wetting
    /// fluid unstable.
    pub(crate) const MAX_CURVATURE: f64 = 1.2;
    /// The usual tolerance, and the usual limit on the steps at one pressure.
    pub(crate) const TOLERANCE: f64 = 0.005;
    pub(crate) const MAX_STEPS: u64 = 1_000_000;

    /// `tolerance` is the share of the entry pressure by which a meniscus at rest may be out of balance.
    pub(crate) fn new(
        specimen: &Specimen<'_>,
        (tolerance, branches): (f64, usize),
        execution: &Execution,
    ) -> Result<Self, Error> {
        /// The records and flags of the walk, and what it samples.
        const HOST_BYTES_PER_NODE: u64 = 50;
        let (experiment, voxels) = (specimen.experiment, specimen.pores.size());
        let (axis, refine, dimensions) =
            (experiment.axis, experiment.refine, dimensions_of(voxels));
        let throat = specimen.throat * refine as f64;
        let stub = (throat / 2.0).ceil() as usize + 3;
        let layers = stub..stub + specimen.length();
        let mut size: [usize; 3] = from_fn(|a| voxels[a] * if a < dimensions { refine } else { 1 });
        size[axis] += 2 * stub;
        let last = specimen.length() as i64 - 1;
        let voxel_at = move |mut cell: Cell| {
            cell[axis] = (cell[axis] - stub as i64).clamp(0, last);
            cell.map(|it| usize::try_from(it).map_or(usize::MAX, |it| it / refine))
        };
        let is_pore = |cell: [usize; 3]| specimen.pores.is_pore(voxel_at(cell.map(|it| it as i64)));
        let pores = Voxels::from_fn(size, is_pore)?;
        let domain = pores.domain([[Closure::Wall; 2]; 3]);

        let (labels, usual) = (labels(specimen)?, experiment.contact_angle);
        let steepest = labels.iter().map(|it| it.1).fold(usual, f64::max);
        let angles: Angles = Arc::new(move |cell| {
            labels.iter().rfind(|it| it.0.is_pore(voxel_at(cell))).map_or(usual, |it| it.1)
        });
        // Half the entry pressure of a round throat is that of a flat one.
        let floor = (dimensions - 1) as f64 / throat.max(4.0) * usual.cos().abs().max(0.3);
        let mut scheme = Scheme::new();
        let model = Capillary { axis, angles, friction: 2.0 * tolerance * floor };
        let menisci = model.build(&mut scheme, &domain);
        let records = (1..=branches).map(|it| scheme.field(&format!("changed {it}"))).collect();
        let nodes = domain.node_count() as u64;
        let job = Job { scheme: &scheme, size, nodes, steps: None, precision: Precision::F32 };
        let mut engine = execution.engine(&job)?;
        engine.expect_also(nodes * HOST_BYTES_PER_NODE + domain.cell_count() as u64);
        engine.require_memory()?;
        let start = if steepest < FRAC_PI_2 { 0.0 } else { -Self::MAX_CURVATURE };
        Ok(Self { domain, axis, layers, floor, start, scheme, menisci, records, engine })
    }

    /// The nearest curvature that the cells can hold.
    pub(crate) fn curvature(wanted: f64) -> f64 {
        wanted.clamp(-Self::MAX_CURVATURE, Self::MAX_CURVATURE)
    }

    /// Where a drainage ends: at menisci with a radius of two cells, or finer ones if the throats
    /// would else stay shut.
    pub(crate) fn highest(&self) -> f64 {
        let resolved = (dimensions_of(self.domain.size()) - 1) as f64 / 2.0;
        Self::curvature(resolved.max(3.0 * self.floor))
    }

    pub(crate) fn sample_size(&self) -> [usize; 3] {
        let mut size = self.domain.size();
        size[self.axis] = self.layers.len();
        size
    }

    /// The nodes within the sample, each with its layer there.
    pub(crate) fn sample_nodes(&self) -> impl Iterator<Item = (usize, usize)> {
        let layers = self.domain.nodes().map(|cell| cell[self.axis] as usize).enumerate();
        layers.filter(|it| self.layers.contains(&it.1)).map(|it| (it.0, it.1 - self.layers.start))
    }

    /// The cells of the sample whose nodes are chosen.
    pub(crate) fn cells(&self, is_chosen: impl Fn(usize) -> bool + Sync) -> Result<Voxels, Error> {
        let is_in = |cell: [usize; 3]| {
            let mut cell = cell.map(|it| it as i64);
            cell[self.axis] += self.layers.start as i64;
            self.domain.node(cell).is_some_and(&is_chosen)
        };
        Ok(Voxels::from_fn(self.sample_size(), is_in)?)
    }
}
