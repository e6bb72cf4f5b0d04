//! What a rarefied gas carries through its pipe.

use lbm_case::Dimension;
use lbm_exec::Error;
use lbm_kernel::{Domain, Expr, Reduce, Simulation};
use lbm_notice::{Notice, NoticeKind};
use lbm_setup::Grid;

use crate::observer::Observer;
use crate::readings::{Quantity, Readings};

/// All in lattice units.
pub struct GasFlow {
    pub grid: Grid,
    /// The mass flux along the axis.
    pub flux: Expr,
    /// The pressure gradient and the body force that drive it, per volume.
    pub push: Expr,
    /// The pressure over the density, half-way along the pipe.
    pub theta: f64,
    /// The numbers that are known before the run.
    pub constants: Vec<(&'static str, f64)>,
}

impl Observer for GasFlow {
    fn quantities(&self) -> Vec<Quantity> {
        let measured = [
            ("flux", Dimension::DENSITY * Dimension::VELOCITY),
            ("mass_flow_rate", Dimension::MASS_FLOW_RATE),
            ("flux_spread", Dimension::NONE),
            ("conductance", Dimension::KINEMATIC_VISCOSITY),
            ("reduced_flow_rate", Dimension::NONE),
        ];
        let known = self.constants.iter().map(|&(name, _)| (name, Dimension::NONE));
        measured
            .into_iter()
            .chain(known)
            .map(|(name, it)| Quantity::scalar(&["gas", name], it))
            .collect()
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let [length, radius, _] = self.grid.extent();
        let area = std::f64::consts::PI * radius * radius;
        let through = |(share, value): (f64, Expr)| {
            let at = (share * length).clamp(0.5, length - 0.5);
            let weight = (1.0 - (Expr::position(0) - at).abs()).max(0.0);
            (Reduce::Sum, value * weight * self.grid.node_volume() / area)
        };
        let terms = [(0.5, self.flux), (0.1, self.flux), (0.9, self.flux), (0.5, self.push)];
        let means = simulation.reduce(&terms.map(through))?;
        let relative = |value: f64, to: f64| if value == 0.0 { 0.0 } else { value / to };
        let spread = (means[1] - means[0]).abs().max((means[2] - means[0]).abs());
        let conductance = relative(means[0] * self.theta, means[3]);
        let reduced = 2.0 * conductance / (radius * (2.0 * self.theta).sqrt());
        let measured =
            [means[0], means[0] * area, relative(spread, means[0].abs()), conductance, reduced];
        Ok(measured.into_iter().chain(self.constants.iter().map(|it| it.1)).collect())
    }

    fn final_notice(&self, readings: &Readings) -> Option<Notice> {
        let spread = readings.get("gas.flux_spread").filter(|&spread| spread > 0.01)?;
        let message = format!("the flux still varies by {:.1} % along the pipe", 100.0 * spread);
        Some(Notice::new(NoticeKind::NotConverged, message).with_remedy("run longer"))
    }
}
