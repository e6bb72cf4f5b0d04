//! The Shan-Chen model: components that attract themselves or repel each other (Januszewski and
//! Kostur 2014, eq. 10, which lacks its minus sign).

use lbm_core::{Boundaries, Equilibrium, Flow, Forcing, Lattice, Moments, Populations, Rules};
use lbm_kernel::{Expr, Scheme, Stage, Vector};

use crate::ghosts::{Ghosts, gradient};

/// ψ, the part of the density that interacts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Potential {
    /// ρ.
    Density,
    /// 1 − e^(−ρ).
    Exponential,
}

impl Potential {
    fn of(self, density: Expr) -> Expr {
        if self == Self::Density { density } else { 1.0 - (-density).exp() }
    }
}

/// One of the fluids.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Component {
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// The body force per mass.
    pub acceleration: Vector,
    /// The density that walls show. Without one they repeat the fluid beside them, and are neutral.
    pub wall_density: Option<f64>,
    /// The density at the start.
    pub initial_density: Expr,
}

impl Component {
    /// A component without a force, between neutral walls.
    pub fn new(viscosity: f64, initial_density: Expr) -> Self {
        Self { viscosity, acceleration: Vector::zero(), wall_density: None, initial_density }
    }
}

/// Components with the BGK collision, between walls, mirrors and periodic faces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ShanChen {
    /// The velocity set.
    pub lattice: Lattice,
    /// The fluids.
    pub components: Vec<Component>,
    /// G between each two, which repels if it is positive.
    pub coupling: Vec<Vec<f64>>,
    /// ψ.
    pub potential: Potential,
    /// How the force enters. Several components need [`Forcing::ExactDifference`].
    pub forcing: Forcing,
    /// The velocity at the start.
    pub initial_velocity: Vector,
    /// Whether there are walls or solids.
    pub has_walls: bool,
}

/// The state of a [`ShanChen`] model between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Components {
    /// The density of each.
    pub densities: Vec<Expr>,
    /// The size of the gradient of each one's ψ.
    pub slopes: Vec<Expr>,
    /// The velocity of the mixture.
    pub velocity: Vector,
    /// The pressure of the equation of state.
    pub pressure: Expr,
}

impl ShanChen {
    /// Components at rest in a periodic box, with ψ = ρ and exact-difference forcing.
    pub fn new(lattice: Lattice, components: Vec<Component>, coupling: Vec<Vec<f64>>) -> Self {
        let (potential, forcing) = (Potential::Density, Forcing::ExactDifference);
        Self {
            lattice,
            components,
            coupling,
            potential,
            forcing,
            initial_velocity: Vector::zero(),
            has_walls: false,
        }
    }

    /// The densities of vapour and liquid that one component with an exponential ψ and Guo's forcing
    /// takes at a flat interface. `None` unless the coupling is below −4.
    pub fn coexistence(coupling: f64) -> Option<[f64; 2]> {
        const POINTS: i32 = 2000;
        // The two densities at which the pressure turns.
        let discriminant = 1.0 + 4.0 / coupling;
        let spread = (coupling < 0.0 && discriminant > 0.0).then(|| discriminant.sqrt())?;
        let turns = [1.0 + spread, 1.0 - spread].map(|it| -(it / 2.0).ln());
        let psi = |density: f64| -(-density).exp_m1();
        let pressure = |density: f64| density / 3.0 + coupling * psi(density).powi(2) / 6.0;
        let root = |rising: &dyn Fn(f64) -> f64, [mut low, mut high]: [f64; 2]| {
            for _ in 0..50 {
                let middle = f64::midpoint(low, high);
                *(if rising(middle) < 0.0 { &mut low } else { &mut high }) = middle;
            }
            low
        };
        let liquid = |vapour: f64| root(&|it| pressure(it) - pressure(vapour), [turns[1], 20.0]);
        // ∫ (p₀ − p) d ln ψ vanishes.
        let imbalance = |vapour: f64| {
            let [from, to] = [vapour, liquid(vapour)].map(|it| psi(it).ln());
            let density = |point: i32| {
                -(-(from + (to - from) * (f64::from(point) + 0.5) / f64::from(POINTS)).exp())
                    .ln_1p()
            };
            (0..POINTS).map(|point| pressure(vapour) - pressure(density(point))).sum()
        };
        let vapour = root(&imbalance, [1e-9, turns[0]]);
        Some([vapour, liquid(vapour)])
    }

    /// Adds the model to a scheme. Its populations are stored whole, since a component may be all but absent.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Components {
        let (lattice, equilibrium, count) =
            (self.lattice, Equilibrium::Compressible, self.components.len());
        let sets: Vec<_> = (0..count)
            .map(|it| scheme.populations(&format!("f {it}"), lattice.offsets()))
            .collect();
        let fields: Vec<_> =
            (0..count).map(|it| scheme.field(&format!("potential {it}"))).collect();
        let f: Vec<_> = sets.iter().map(|set| Populations::incoming(lattice, set)).collect();
        let taus: Vec<Expr> =
            self.components.iter().map(|it| lattice.relaxation_time(it.viscosity)).collect();
        let slopes: Vec<Vector> = fields.iter().map(|&field| gradient(lattice, field)).collect();
        let force = |own: usize, density: Expr| {
            let interaction: Vector =
                (0..count).map(|other| slopes[other] * (self.coupling[own][other] / 3.0)).sum();
            self.components[own].acceleration * density - interaction * fields[own].here()
        };
        let f_eq = |density: Expr, velocity: Vector| {
            (equilibrium.populations(lattice, Moments::new(Expr::zero(), velocity))
                + Populations::weights(lattice))
                * density
        };
        let common_velocity =
            (0..count).map(|it| f[it].first_moment() * (1.0 / taus[it])).sum::<Vector>()
                * (1.0 / (0..count).map(|it| f[it].sum() / taus[it]).sum::<Expr>());

        let [mut paint, mut start, mut collide, mut sum] =
            ["starting potentials", "start", "collide", "potentials"].map(Stage::bulk);
        let mut rules = Rules::default();
        let ghosts = self.has_walls.then(|| Ghosts::new(scheme, lattice, |_| 0.0));
        let mut wet = ghosts.as_ref().map(Ghosts::stage);
        for (own, component) in self.components.iter().enumerate() {
            let (initial, density, tau) = (component.initial_density, f[own].sum(), taus[own]);
            paint.set(fields[own], self.potential.of(initial));
            sum.set(fields[own], self.potential.of(density));
            (f_eq(initial, self.initial_velocity)
                - equilibrium.guo_source(lattice, Vector::zero(), force(own, initial)) * 0.5)
                .set_incoming(&mut start, &sets[own]);

            let own_force = force(own, density);
            let shifted = |steps: Expr| common_velocity + own_force * (steps / density);
            let source = equilibrium.guo_source(lattice, shifted(0.5.into()), own_force);
            let (velocity, share) = match self.forcing {
                Forcing::Guo => (shifted(0.5.into()), 1.0 - 0.5 / tau),
                Forcing::ShanChen => (shifted(tau), Expr::zero()),
                _ => (common_velocity, 1.0.into()),
            };
            (&f[own] - (&f[own] - f_eq(density, velocity)) * (1.0 / tau) + source * share)
                .set_outgoing(&mut collide, &sets[own]);

            let flow = Flow::new(lattice, equilibrium, sets[own].clone(), Vector::zero());
            let outgoing_density = Populations::outgoing(lattice, &sets[own]).sum();
            rules.after_collision.extend(boundaries.sliding_rules(
                scheme,
                &flow,
                &sets[own],
                outgoing_density,
            ));
            if let Some((ghosts, wet)) = ghosts.as_ref().zip(wet.as_mut()) {
                let given = component.wall_density.map(|it| self.potential.of(it.into()));
                wet.set(fields[own], given.unwrap_or(ghosts.beside(fields[own])));
            }
        }
        [Some(paint), wet.clone(), Some(start)]
            .into_iter()
            .flatten()
            .for_each(|stage| scheme.at_start(stage));
        rules.after_streaming.extend([sum].into_iter().chain(wet));
        rules.around(scheme, collide, &sets.iter().collect::<Vec<_>>());

        let densities: Vec<Expr> = f.iter().map(Populations::sum).collect();
        let density: Expr = densities.iter().copied().sum();
        let momentum: Vector =
            (0..count).map(|it| f[it].first_moment() + force(it, densities[it]) * 0.5).sum();
        let pair = |it: usize| {
            fields[it / count].here()
                * fields[it % count].here()
                * self.coupling[it / count][it % count]
        };
        Components {
            velocity: momentum * (1.0 / density),
            pressure: density / 3.0 + (0..count * count).map(pair).sum::<Expr>() / 6.0,
            slopes: slopes.into_iter().map(Vector::norm).collect(),
            densities,
        }
    }
}
