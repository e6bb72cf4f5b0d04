//! The scheme of Care, Halliday, Good and Lishchuk 2003: populations that are symmetric tensors, on
//! D2Q13. Their trace carries the flow, and their two other parts ρ q.

use lbm_core::{Boundaries, Boundary, Equilibrium, Lattice, Moments, Populations};
use lbm_kernel::{Domain, Entries, Expr, Face, PopulationSet, Scheme, Stage, Vector};

use super::Material;

const LATTICE: Lattice = Lattice::D2Q13;

/// The relaxation time of a link c is τ₀ [1 + η₀ c² + η₂ c·Q·c] (eq. 30).
#[derive(Clone, Copy)]
pub(super) struct Relaxation {
    tau0: f64,
    eta0: f64,
    eta2: f64,
}

impl Relaxation {
    /// The coefficients that give a material its viscosities (eqs. 53 and 54).
    pub(super) fn new(material: &Material, eta0: f64) -> Self {
        let cs2 = LATTICE.sound_speed_squared();
        let tau0 = (material.isotropic_viscosity() / cs2 + 0.5) / (1.0 + 1.5 * eta0);
        Self { tau0, eta0, eta2: (material.beta5 + 0.5 * material.mu2) / (tau0 * cs2) }
    }

    /// The shortest relaxation time of any link, for any director of the given order.
    pub(super) fn shortest(self, order: f64) -> f64 {
        let slope = self.eta0 - self.eta2.abs() * order;
        self.tau0 * (1.0 + 3.0 * slope.min(0.0))
    }

    fn rate(self, link: usize, q: Vector) -> Expr {
        let [x, y, _] = LATTICE.velocity(link);
        let alignment = q.dot([x * x - y * y, 2.0 * x * y, 0.0]);
        1.0 / (self.tau0 * (1.0 + self.eta0 * (x * x + y * y) + self.eta2 * alignment))
    }
}

/// The trace, stored less the weights, and the two other parts.
pub(super) struct TensorPopulations {
    pub(super) sets: [PopulationSet; 3],
}

impl TensorPopulations {
    pub(super) fn new(scheme: &mut Scheme) -> Self {
        Self { sets: ["f", "g xx", "g xy"].map(|name| scheme.populations(name, LATTICE.offsets())) }
    }

    fn incoming(&self, part: usize) -> Populations {
        Populations::incoming(LATTICE, &self.sets[part])
    }

    /// The density, the velocity and q (eqs. 17-20). The velocity has no half step of the force.
    pub(super) fn state(&self) -> (Moments, Vector) {
        let state = Equilibrium::Compressible.moments(&self.incoming(0), Vector::zero());
        let order = Vector([self.incoming(1).sum(), self.incoming(2).sum(), Expr::zero()]);
        (state, order * (1.0 / (1.0 + state.excess_density)))
    }

    /// The equilibrium of each part (eq. 28).
    fn equilibria(state: Moments, q: Vector) -> [Populations; 3] {
        let trace = Equilibrium::Compressible.populations(LATTICE, state);
        let whole = &trace + Populations::weights(LATTICE);
        [trace, &whole * q[0], whole * q[1]]
    }

    pub(super) fn start(&self, stage: &mut Stage, state: Moments, q: Vector) {
        for (values, set) in Self::equilibria(state, q).iter().zip(&self.sets) {
            values.set_incoming(stage, set);
        }
    }

    /// The collision (eqs. 21-23 and 31-36). As printed, the source of the order is twice too large.
    pub(super) fn collide(
        &self,
        stage: &mut Stage,
        relaxation: Relaxation,
        force: Vector,
        rate: Vector,
    ) {
        let (state, q) = self.state();
        let (shares, rates) = ([1.0.into(), q[0], q[1]], [Expr::zero(), rate[0], rate[1]]);
        for (part, equilibrium) in Self::equilibria(state, q).into_iter().enumerate() {
            let (g, set) = (self.incoming(part), &self.sets[part]);
            let non_equilibrium = &g - equilibrium;
            let relaxed = Populations::from_fn(LATTICE, |link| {
                non_equilibrium[link] * relaxation.rate(link.min(LATTICE.opposite(link)), q)
            });
            // With any other factor than 2, q would diffuse.
            let flux = relaxed.first_moment() - non_equilibrium.first_moment() * 2.0
                + force * shares[part];
            let gain = rates[part] * (1.0 + state.excess_density);
            let post_collision =
                g - &relaxed + Equilibrium::Stokes.populations(LATTICE, Moments::new(gain, flux));
            post_collision.set_outgoing(stage, set);
            stage.set_outgoing(set, 0, post_collision[0] + relaxed.sum());
        }
    }
}

/// Bounce-back from the faces that slide, for sets that each carry a share of the flow. Long links cross
/// them from the second row too.
pub(super) fn sliding_walls(
    scheme: &mut Scheme,
    boundaries: &Boundaries,
    sets: &[(&PopulationSet, Expr)],
    rows: usize,
) -> Vec<Stage> {
    let mut stages = Vec::new();
    for (face, boundary) in boundaries.iter() {
        let Boundary::Velocity(velocity) = *boundary else { continue };
        let list = scheme.list(0, move |domain| Entries::new(two_rows(domain, face), Vec::new()));
        let gap = if face.upper { rows as f64 - Expr::position(1) } else { Expr::position(1) };
        let mut stage = Stage::over(list, "sliding wall");
        for link in LATTICE.links() {
            let outwards = f64::from(LATTICE.offsets()[link][1] * face.outward());
            let gain = LATTICE.wall_gain(link);
            let loss = gap.lt(outwards).select(velocity.dot(LATTICE.velocity(link)) * gain, 0.0);
            for &(set, share) in sets {
                if outwards > 0.0 {
                    stage.set_outgoing(set, link, set.outgoing(link) - loss * share);
                }
            }
        }
        stages.push(stage);
    }
    stages
}

fn two_rows(domain: &Domain, face: Face) -> Vec<lbm_kernel::Cell> {
    let first = domain.nodes_on(face);
    let second = first.iter().map(|&cell| Domain::neighbour(cell, [0, -face.outward(), 0]));
    second.chain(first.iter().copied()).collect()
}
