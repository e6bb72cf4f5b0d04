//! What a model of one fluid shows to observers.

use lbm_kernel::{Expr, Offset, Tensor};

use crate::{Flow, Populations};

/// The state of one fluid between time steps.
///
/// What passes along a cut link is given per area at the middle of the link. It is made of the
/// population that has just come back and the one that is about to leave, so it holds for any rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The populations of the flow, with its density and velocity.
    pub flow: Flow,
    /// The pressure, relative to that at density 1.
    pub pressure: Expr,
    /// The kinematic viscosity.
    pub viscosity: Expr,
    /// The strain rate. Round an axis, z is the azimuth.
    pub strain: Tensor,
    /// The velocity round the axis.
    pub swirl: Option<Expr>,
    /// The temperature.
    pub temperature: Option<Expr>,
    /// The momentum that a surface gains along each link, as a multiple of the link.
    pub momentum: Vec<(Offset, Expr)>,
    /// The mass that it gives to the fluid.
    pub mass: Vec<(Offset, Expr)>,
    /// The angular momentum about the axis that it gains.
    pub angular_momentum: Vec<(Offset, Expr)>,
    /// The heat that it gives to the fluid, over the heat capacity per volume.
    pub heat: Vec<(Offset, Expr)>,
}

impl Solution {
    /// A flow without swirl or heat, whose collision is about to send `leaving`.
    pub fn new(flow: Flow, leaving: &Populations, viscosity: Expr, strain: Tensor) -> Self {
        let (lattice, set) = (flow.lattice, &flow.set);
        let exchange =
            |link| (lattice.offsets()[link], leaving[link] + set.incoming(lattice.opposite(link)));
        let gain =
            |link| (lattice.offsets()[link], set.incoming(lattice.opposite(link)) - leaving[link]);
        Self {
            mass: lattice.links().map(gain).collect(),
            pressure: flow.pressure(),
            momentum: lattice.links().map(exchange).collect(),
            flow,
            viscosity,
            strain,
            swirl: None,
            temperature: None,
            angular_momentum: Vec::new(),
            heat: Vec::new(),
        }
    }

    /// The viscous stress.
    pub fn stress(&self) -> Tensor {
        let inertia = self.flow.equilibrium.inertia(self.flow.state.excess_density);
        self.strain * (2.0 * inertia * self.viscosity)
    }
}
