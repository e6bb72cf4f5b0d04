//! Takes a request through its axes, each from wherever it had got to.

use lbm_geometry::Voxels;

use super::convergence::UNKNOWN;
use super::flow::AxisFlow;
use super::progress::{Note, Progress};
use super::{AxisResult, Permeability};
use crate::case::AXES;
use crate::checkpoint::{Clock, Keeper};
use crate::execution::Engine;
use crate::folder::Folder;
use crate::monitor::Warnings;
use crate::{Destination, Error, Monitor};

/// One millidarcy in m².
const MILLIDARCY: f64 = 9.869_233e-16;

pub(super) struct Study<'a> {
    pub(super) request: &'a Permeability,
    pub(super) engine: &'a Engine,
    pub(super) monitor: &'a dyn Monitor,
    pub(super) destination: Option<&'a Destination>,
    pub(super) folder: Option<Folder>,
    pub(super) clock: Clock<'a>,
    pub(super) warnings: Warnings,
    /// The pore updates so far, and the seconds that they took.
    pub(super) updates: f64,
    pub(super) stepping: f64,
}

impl Study<'_> {
    /// `pores` are those that can carry a flow along the axis.
    pub(super) fn along(&mut self, axis: usize, pores: Voxels) -> Result<AxisResult, Error> {
        let name = AXES[axis];
        let mut result = AxisResult {
            k_voxel2: 0.0,
            k_m2: None,
            k_md: None,
            error_estimate: 0.0,
            converged: true,
            steps: 0,
            connected_porosity: pores.porosity(),
            tortuosity: None,
            tau: None,
        };
        if result.connected_porosity == 0.0 {
            let warning =
                format!("no path of pores crosses the image along {name}, so k is 0 there");
            self.warnings.add(warning);
        } else {
            self.solve(axis, pores, &mut result)?;
        }
        if !result.converged {
            let doubt = match result.error_estimate {
                UNKNOWN => "it is too early to say how far off it is".into(),
                error => format!("it may be off by {:.2} %", 100.0 * error),
            };
            let steps = result.steps;
            self.warnings
                .add(format!("k along {name} has not converged after {steps} steps: {doubt}"));
        }
        result.k_m2 = self.request.voxel.map(|voxel| result.k_voxel2 * voxel * voxel);
        result.k_md = result.k_m2.map(|k| k / MILLIDARCY);
        Ok(result)
    }

    fn solve(&mut self, axis: usize, pores: Voxels, result: &mut AxisResult) -> Result<(), Error> {
        let Self { request, engine, monitor, clock, warnings, .. } = self;
        let (mut progress, mut keeper) = (Progress::None, None);
        if let Some((destination, folder)) = self.destination.zip(self.folder.as_ref()) {
            let identity = request.identity(&pores);
            if destination.resume {
                progress = request.progress(folder, axis, &identity, &engine.team, warnings)?;
            }
            let resumed =
                if let Progress::UnderWay(it, _) = &progress { Some(&**it) } else { None };
            let path = folder.checkpoints().join(AXES[axis]);
            keeper =
                destination.checkpoints.as_ref().map(|it| Keeper::new(it, path, identity, resumed));
        }
        if let Progress::Done(known) = progress {
            *result = known;
            return Ok(());
        }
        let mut flow = AxisFlow::start(request, pores, axis, engine)?;
        if let Progress::UnderWay(checkpoint, note) = progress {
            flow.resume(&checkpoint, note)?;
        }
        flow.solve(*monitor, clock, keeper.as_mut(), warnings, result)?;
        self.updates += flow.stepper.timed_steps as f64 * flow.stepper.nodes as f64;
        self.stepping += flow.stepper.stepping.as_secs_f64();
        self.folder.as_mut().map_or(Ok(()), |folder| flow.write(folder, result.k_voxel2))?;
        let note = Note { measurements: Vec::new(), result: Some(result.clone()) };
        let done = keeper.filter(|_| result.converged);
        done.map_or(Ok(()), |keeper| keeper.close(result.steps, &note, &engine.team))
    }
}
