//! Takes a request through its axes, each from wherever it had got to.

use lbm_exec::{Checkpointer, Destination, Engine, Error, Folder};
use lbm_geometry::{Beyond, Voxels};
use lbm_notice::{Notice, NoticeKind, Notices, Setting};
use lbm_porous::{UNKNOWN, min_tolerance};
use lbm_run::{Clock, Monitor};
use lbm_setup::AXES;

use super::flow::AxisFlow;
use super::progress::{AxisNote, Stored};
use super::results::AxisResult;
use super::{Ends, Permeability};

pub(super) struct Study<'a> {
    pub(super) request: &'a Permeability,
    pub(super) engine: &'a Engine,
    pub(super) monitor: &'a dyn Monitor,
    pub(super) destination: Option<&'a Destination>,
    pub(super) folder: Option<Folder>,
    pub(super) clock: Clock<'a>,
    pub(super) notices: Notices,
    /// The pore updates so far, and the seconds that they took.
    pub(super) updates: f64,
    pub(super) stepping: f64,
}

impl Study<'_> {
    /// `pores` are those that can carry a flow along the axis.
    pub(super) fn along(&mut self, axis: usize, pores: Voxels) -> Result<AxisResult, Error> {
        let (request, name) = (self.request, AXES[axis]);
        let mut result = AxisResult::without_flow(pores.porosity());
        if result.connected_porosity == 0.0 {
            let message =
                format!("no path of pores crosses the image along {name}, so k is 0 there");
            self.notices.add(Notice::new(NoticeKind::NoPath, message));
        } else {
            let throat = self.throat(axis, &pores);
            result = if request.extrapolates {
                self.extrapolate(axis, pores)?
            } else {
                self.solve(request, axis, name, pores)?
            };
            result.throat_voxels = Some(throat);
        }
        if !result.converged {
            let doubt = match result.error_estimate {
                UNKNOWN => "it is too early to say how far off it is".into(),
                error => format!("it may be off by {:.2} %", 100.0 * error),
            };
            let steps = result.steps;
            let message = format!("k along {name} has not converged after {steps} steps: {doubt}");
            self.notices.add(Notice::new(NoticeKind::NotConverged, message));
        }
        Ok(result.with_voxel(request.voxel))
    }

    /// The width of the throat, in voxels of the image. It warns of one that is badly resolved.
    fn throat(&mut self, axis: usize, pores: &Voxels) -> f64 {
        const MIN_CELLS: f64 = 4.5;
        let Permeability { ends, refine, extrapolates, .. } = *self.request;
        let beyond = [0, 1, 2].map(|it| match ends {
            Ends::Periodic => Beyond::Periodic,
            _ if it == axis => Beyond::Open,
            _ => Beyond::Solid,
        });
        let throat = pores.throat(axis, beyond);
        if throat * (refine as f64) < MIN_CELLS && !extrapolates {
            let message = format!(
                "the throat that the flow along {} must pass is only {throat:.1} voxels wide, so the \
                 resolution may put k off by tens of per cent",
                AXES[axis]
            );
            let notice = Notice::new(NoticeKind::UnderResolved, message);
            self.notices.add(notice.with_setting("{} measures that", Setting::Extrapolate));
        }
        throat
    }

    /// Solves on two grids. The first's result stands alone if the work is stopped in between.
    fn extrapolate(&mut self, axis: usize, pores: Voxels) -> Result<AxisResult, Error> {
        /// The limit has about four times the stopping error of its parts.
        const SHARE: f64 = 0.2;
        let (mut request, name) = (self.request.clone(), AXES[axis]);
        let refine = request.refine;
        request.tolerance = (SHARE * request.tolerance).max(min_tolerance(self.engine.precision));
        let coarse = self.solve(&request, axis, name, pores.clone())?;
        if self.clock.has_stopped() {
            return Ok(AxisResult { converged: false, error_estimate: UNKNOWN, ..coarse });
        }
        request.refine *= 2;
        let fine = self.solve(&request, axis, &format!("{name}_fine"), pores)?;
        if 2.0 * fine.k_voxel2 <= coarse.k_voxel2 && fine.converged {
            let message = format!(
                "along {name} the grids differ too much for a limit, so k is that of the finer"
            );
            self.notices.add(
                Notice::new(NoticeKind::UnderResolved, message)
                    .with_setting("raise {}", Setting::Refine),
            );
        }
        Ok(AxisResult::limit([coarse, fine], refine))
    }

    /// `label` names its files and checkpoints.
    fn solve(
        &mut self,
        request: &Permeability,
        axis: usize,
        label: &str,
        pores: Voxels,
    ) -> Result<AxisResult, Error> {
        let Self { engine, monitor, clock, notices, .. } = self;
        let (mut progress, mut checkpointer) = (Stored::None, None);
        if let Some((destination, folder)) = self.destination.zip(self.folder.as_ref()) {
            let identity = request.identity(&pores);
            if destination.resume {
                progress =
                    request.progress(folder, label, &identity, &engine.communicator, notices)?;
            }
            let resumed = if let Stored::UnderWay(it, _) = &progress { Some(&**it) } else { None };
            let path = folder.checkpoints().join(label);
            checkpointer = destination
                .checkpoints
                .as_ref()
                .map(|it| Checkpointer::new(it, path, identity, resumed));
        }
        if let Stored::Done(known) = progress {
            return Ok(*known);
        }
        let mut result = AxisResult::without_flow(pores.porosity());
        let viscosity =
            if let Stored::UnderWay(_, note) = &progress { note.viscosity } else { None };
        let (mut flow, mut stepper) = AxisFlow::start(request, pores, (axis, viscosity), engine)?;
        if let Stored::UnderWay(checkpoint, note) = progress {
            flow.resume(&mut stepper, &checkpoint, *note)?;
        }
        self.folder.as_mut().map_or(Ok(()), Folder::begin)?;
        monitor.begin(&format!("along {}", AXES[axis]), stepper.nodes, None);
        let solved = flow.solve(&mut stepper, (*monitor, clock), checkpointer.as_mut(), notices);
        monitor.end();
        solved?;
        flow.fill_in(&mut stepper, &mut result)?;
        self.updates += stepper.timed_steps as f64 * stepper.nodes as f64;
        self.stepping += stepper.stepping.as_secs_f64();
        self.folder
            .as_mut()
            .map_or(Ok(()), |folder| flow.write(&mut stepper, folder, label, result.k_voxel2))?;
        let note = AxisNote { result: Some(result.clone()), ..AxisNote::default() };
        if result.converged
            && let Some(checkpointer) = checkpointer
        {
            checkpointer.close(result.steps, &note, engine)?;
        }
        Ok(result)
    }
}
