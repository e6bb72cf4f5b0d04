//! A rarefied quantum gas in a round pipe (Yang, Hung and Kuo 2011).
//!
//! Densities are in units of that at the inlet, and populations are stored less those of the gas at
//! rest there. Θ is the pressure over the density, in units of 1/3.

mod interpolant;
mod statistics;

use interpolant::Interpolant;
use lbm_core::Populations;
use lbm_kernel::{Entries, Expr, Face, PopulationSet, Scheme, Stage, Vector};
pub use statistics::Statistics;

use crate::LATTICE;
use crate::node::{e_r, linear_source};

/// The gas and its pipe. The lower y face is the axis, and the upper one is closed as a mirror.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QuantumGas {
    /// The statistics.
    pub statistics: Statistics,
    /// The temperature, in the units of the paper. The normal stresses are right if Θ is 1.
    pub temperature: f64,
    /// The fugacity at the inlet, or everywhere in a periodic pipe.
    pub fugacity: f64,
    /// The fugacity at the outlet, unless the pipe is periodic.
    pub outlet_fugacity: Option<f64>,
    /// The body force per mass, along the axis.
    pub acceleration: Expr,
    /// The relaxation time.
    pub tau: f64,
    /// The share of the populations that the wall bounces back. It reflects the rest.
    pub bounce_back: f64,
    /// Whether Θ follows from the density, or from the energy of the populations (eq. 3.8).
    pub is_isothermal: bool,
    length: usize,
}

/// The state of a [`QuantumGas`] between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gas {
    /// The density less 1.
    pub excess_density: Expr,
    /// The pressure less that at the inlet.
    pub excess_pressure: Expr,
    /// The first moment over the density, as in the paper: without half a step of the force.
    pub velocity: Vector,
    /// The fugacity.
    pub fugacity: Expr,
    /// The temperature, unless it is constant.
    pub temperature: Option<Expr>,
}

#[derive(Clone, Copy)]
struct GasState {
    excess_density: Expr,
    /// n Θ, less its value at the inlet.
    excess_energy: Expr,
    velocity: Vector,
}

impl QuantumGas {
    /// An isothermal gas at rest in a periodic pipe of so many cells, with the paper's wall.
    pub fn new(statistics: Statistics, fugacity: f64, tau: f64, length: usize) -> Self {
        Self {
            statistics,
            temperature: 1.0,
            fugacity,
            outlet_fugacity: None,
            acceleration: Expr::zero(),
            tau,
            bounce_back: 0.75,
            is_isothermal: true,
            length,
        }
    }

    /// The density and the pressure at a fugacity.
    pub fn density_and_pressure(&self, fugacity: f64) -> [f64; 2] {
        let [density, pressure] = self.statistics.integrals(fugacity);
        let unit = self.statistics.integrals(self.fugacity)[0];
        [density / unit, self.temperature * pressure / (3.0 * unit)]
    }

    /// The fugacities from well below those of the ends to well above.
    fn fugacities(&self) -> impl Iterator<Item = f64> {
        let outlet = self.outlet_fugacity.unwrap_or(self.fugacity);
        let highest = self.fugacity.max(outlet);
        let highest =
            (1.5 * highest).min(f64::midpoint(highest, self.statistics.highest_fugacity()));
        // Spread evenly in the density, of which all else is a smooth function.
        let ends = [0.5 * self.fugacity.min(outlet), highest];
        Interpolant::places(ends.map(|it| self.statistics.integrals(it)[0]))
            .filter_map(|density| self.statistics.fugacity_where(|it| it[0], density))
    }

    /// Θ at the inlet.
    fn inlet_theta(&self) -> f64 {
        3.0 * self.density_and_pressure(self.fugacity)[1]
    }

    /// The equilibrium (Yang, Hung and Kuo 2011, eq. 3.4), in two dimensions and with links of
    /// length 1.
    fn equilibrium(
        &self,
        GasState { excess_density, excess_energy, velocity }: GasState,
    ) -> Populations {
        let (density, squared) = (1.0 + excess_density, 3.0 * velocity.dot(velocity));
        // n (Θ − 1), without and with its value at the inlet.
        let excess_heat = excess_energy - excess_density;
        let heat = excess_heat + (self.inlet_theta() - 1.0);
        Populations::from_parts(LATTICE, |link| {
            let (w, e) = (LATTICE.weight(link), LATTICE.velocity(link));
            let (along, length) = (3.0 * velocity.dot(e), 3.0 * (e[0] * e[0] + e[1] * e[1]));
            let even = density * (along.squared() - squared) + excess_heat * (length - 2.0);
            let odd = density * (along.squared() - 3.0 * squared) / 3.0 + heat * (length - 4.0);
            ((excess_density + even * 0.5) * w, along * (density + odd * 0.5) * w)
        })
    }

    /// `chord` gives the excess energy over the excess density, at constant temperature.
    fn state(&self, f: &Populations, chord: &Interpolant) -> GasState {
        let (excess_density, momentum) = (f.sum(), f.first_moment());
        let velocity = momentum * (1.0 / (1.0 + excess_density));
        let excess_energy = if self.is_isothermal {
            excess_density * chord.at(excess_density)
        } else {
            1.5 * (f.second_moment().trace() - momentum.dot(velocity))
        };
        GasState { excess_density, excess_energy, velocity }
    }

    /// The gas at rest, `x` cells from the inlet. The pressure falls evenly.
    fn resting(&self, x: f64) -> [f64; 2] {
        let [inlet, outlet] = [self.fugacity, self.outlet_fugacity.unwrap_or(self.fugacity)]
            .map(|it| self.statistics.integrals(it)[1]);
        let pressure = inlet + (outlet - inlet) * x / self.length as f64;
        let fugacity = self.statistics.fugacity_where(|it| it[1], pressure);
        let [density, pressure] = self.density_and_pressure(fugacity.unwrap_or(self.fugacity));
        [density - 1.0, 3.0 * pressure - self.inlet_theta()]
    }

    /// The populations after the collision. The sources are those of Yang, Hung and Kuo 2011, eqs.
    /// 4.3-4.9, with the stress taken from the populations. As printed they are unstable; the divisor
    /// of the radial one keeps a large τ stable.
    fn collided(&self, f: &Populations, state: GasState) -> Populations {
        let (non_equilibrium, inverse_radius) =
            (f - self.equilibrium(state), 1.0 / Expr::position(1));
        let (density, u) = (1.0 + state.excess_density, state.velocity);
        let theta = (self.inlet_theta() + state.excess_energy) / (3.0 * density);
        let friction = 2.0 * (self.tau - 0.5) * theta * inverse_radius.squared();
        let flux =
            non_equilibrium.second_moment()[1] * (1.0 - 0.5 / self.tau) + u * (density * u[1]);
        let axial = density * self.acceleration - flux[0] * inverse_radius;
        let radial = -(flux[1] * inverse_radius + friction * density * u[1]) / (1.0 + friction);
        let mass_source = -(density * u[1] + 0.5 * radial) * inverse_radius;
        f - non_equilibrium * (1.0 / self.tau)
            + linear_source(mass_source, Vector([axial, radial, Expr::zero()]))
    }

    /// Adds the model to a scheme.
    pub fn solve(&self, scheme: &mut Scheme) -> Gas {
        let (set, theta) = (scheme.populations("f", LATTICE.offsets()), self.inlet_theta());
        let states: Vec<_> =
            self.fugacities().map(|it| (it, self.density_and_pressure(it))).collect();
        let chords = states.iter().map(|(_, [n, p])| [n - 1.0, (3.0 * p - theta) / (n - 1.0)]);
        let chord = Interpolant::through(chords.filter(|[excess, _]| excess.abs() > 1e-4));
        let f = Populations::incoming(LATTICE, &set);
        let state = self.state(&f, &chord);

        let [first, last] = [0.0, self.length as f64].map(|x| self.resting(x));
        let share = Expr::position(0) / self.length as f64;
        let [excess_density, excess_energy] = match self.outlet_fugacity {
            Some(_) => [0, 1].map(|part| first[part] + share * (last[part] - first[part])),
            None => [Expr::zero(); 2],
        };
        let mut start = Stage::bulk("start");
        self.equilibrium(GasState { excess_density, excess_energy, velocity: Vector::zero() })
            .set_incoming(&mut start, &set);
        scheme.at_start(start);

        let mut collide = Stage::bulk("collide");
        self.collided(&f, state).set_outgoing(&mut collide, &set);
        let [keep, blend] = self.slip_wall(scheme, &set);
        scheme.each_step(collide);
        scheme.each_step(keep);
        scheme.stream(&set);
        scheme.each_step(blend);
        if self.outlet_fugacity.is_some() {
            for upper in [false, true] {
                for stage in self.end(scheme, &set, &chord, Face { axis: 0, upper }) {
                    scheme.each_step(stage);
                }
            }
        }

        // n/Θ^(3/2) depends on the fugacity alone, whatever the temperature (eq. 3.9).
        let density = 1.0 + state.excess_density;
        let own_theta = (theta + state.excess_energy) / density;
        let measure = density / (own_theta * own_theta.sqrt());
        let along = |value: &dyn Fn(f64, f64) -> f64| {
            let point = |&(fugacity, [n, p]): &(f64, [f64; 2])| {
                [n / (3.0 * p / n).powf(1.5), value(fugacity, 3.0 * p / n)]
            };
            Interpolant::through(states.iter().map(point)).at(measure)
        };
        Gas {
            excess_density: state.excess_density,
            excess_pressure: state.excess_energy / 3.0,
            velocity: state.velocity,
            fugacity: along(&|fugacity, _| fugacity),
            temperature: (!self.is_isothermal)
                .then(|| own_theta * along(&|_, theta| self.temperature / theta)),
        }
    }

    /// The stages for before and after the streaming, which itself reflects everything.
    fn slip_wall(&self, scheme: &mut Scheme, set: &PopulationSet) -> [Stage; 2] {
        let wall = Face { axis: 1, upper: true };
        let list = scheme.list(3, move |domain| Entries::new(domain.nodes_on(wall), Vec::new()));
        let (mut keep, mut blend) = (Stage::over(list, "wall's state"), Stage::over(list, "wall"));
        for (index, link) in LATTICE.links().filter(|&link| e_r(link) > 0.0).enumerate() {
            let (kept, back) = (list.column(index), LATTICE.opposite(link));
            keep.set_column(kept, set.outgoing(link) * self.bounce_back);
            blend.set_incoming(
                set,
                back,
                kept.value() + set.incoming(back) * (1.0 - self.bounce_back),
            );
        }
        [keep, blend]
    }

    /// The last nodes get the state that belongs there, with the mass flux of their neighbours and
    /// what those have out of equilibrium.
    fn end(
        &self,
        scheme: &mut Scheme,
        set: &PopulationSet,
        chord: &Interpolant,
        face: Face,
    ) -> [Stage; 2] {
        let links = LATTICE.links().len();
        let list =
            scheme.list(links, move |domain| Entries::new(domain.nodes_on(face), Vec::new()));
        let inwards = face.inwards(1);
        let f = Populations::from_fn(LATTICE, |it| set.outgoing_at(set.opposite(it), inwards));
        let neighbour = self.state(&f, chord);
        let [excess_density, excess_energy] =
            self.resting(if face.upper { self.length as f64 - 0.5 } else { 0.5 }).map(Expr::from);
        let speed = f.first_moment()[0] / (1.0 + excess_density);
        let own = GasState {
            excess_density,
            excess_energy,
            velocity: Vector::from([1.0, 0.0, 0.0]) * speed,
        };
        let wanted = self.equilibrium(own) + (&f - self.equilibrium(neighbour));
        let (mut find, mut fill) = (Stage::over(list, "end's state"), Stage::over(list, "end"));
        for link in LATTICE.links() {
            find.set_column(list.column(link), wanted[link]);
            fill.set_incoming(set, link, list.column(link).value());
        }
        [find, fill]
    }
}
