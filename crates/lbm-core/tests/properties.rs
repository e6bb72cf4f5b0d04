//! What lattices, equilibria and collisions must obey, whatever the state.

use std::sync::Arc;

use lbm_core::{Collision, Equilibrium, Lattice, Moments, MrtRates, Populations};
use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{Backend, Closure, Domain, Expr, Layout, Precision, Scheme, Vector};
use proptest::array::uniform3;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const ROUND_OFF: f64 = 1e-13;

fn seeded() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(7);
    ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// One node. Its numbers are parameters, so that they go through a kernel instead of being folded.
struct Node {
    lattice: Lattice,
    scheme: Scheme,
}

impl Node {
    fn new(lattice: Lattice) -> Self {
        Self { lattice, scheme: Scheme::new() }
    }

    fn scalar(&mut self, value: f64) -> Expr {
        self.scheme.parameter(value).value()
    }

    fn vector(&mut self, value: [f64; 3]) -> Vector {
        Vector(value.map(|part| self.scalar(part)))
    }

    fn evaluate(&self, f: &Populations) -> Vec<f64> {
        let domain = Arc::new(Domain::new([1; 3], [[Closure::Periodic; 2]; 3], None));
        let cpu = Cpu::new(InstructionSet::Interpreter, Some(1)).unwrap();
        let mut simulation = cpu.load(&self.scheme, domain, Precision::F64, Layout::Dense).unwrap();
        let values: Vec<Expr> = self.lattice.links().map(|link| f[link]).collect();
        simulation.sample(&values).unwrap().concat()
    }
}

/// Σ f e_a e_b ... for the given axes.
fn moment(lattice: Lattice, f: &[f64], axes: &[usize]) -> f64 {
    let factor = |link| axes.iter().map(|&axis| lattice.velocity(link)[axis]).product::<f64>();
    lattice.links().map(|link| f[link] * factor(link)).sum()
}

#[track_caller]
fn assert_same(value: f64, expected: f64) {
    assert!((value - expected).abs() < ROUND_OFF, "{value} is not {expected}");
}

/// A node far from equilibrium, under a force.
#[derive(Clone, Debug)]
struct State {
    lattice: Lattice,
    equilibrium: Equilibrium,
    f: Vec<f64>,
    force: [f64; 3],
    tau: f64,
}

fn in_plane(lattice: Lattice, vector: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| if axis < lattice.dimensions() { vector[axis] } else { 0.0 })
}

fn lattices() -> impl Strategy<Value = Lattice> {
    select(Lattice::CARTESIAN.to_vec())
}

fn equilibria() -> impl Strategy<Value = Equilibrium> {
    select(vec![Equilibrium::Compressible, Equilibrium::Incompressible, Equilibrium::Stokes])
}

prop_compose! {
    fn states()(
        lattice in lattices(),
        equilibrium in equilibria(),
        f in prop::collection::vec(-0.01..0.01, 27),
        force in uniform3(-0.01..0.01),
        tau in 0.501..3.0,
    ) -> State {
        State { lattice, equilibrium, f, force: in_plane(lattice, force), tau }
    }
}

fn mrt(bulk: Option<f64>, higher: Option<f64>) -> Collision {
    let mut rates = MrtRates::default();
    (rates.bulk, rates.higher) = (bulk, higher);
    Collision::Mrt(rates)
}

fn collisions() -> impl Strategy<Value = Collision> {
    let rate = || prop::option::of(0.2..1.99);
    prop_oneof![
        Just(Collision::Bgk),
        (0.01..1.0).prop_map(|magic| Collision::Trt { magic }),
        (rate(), rate()).prop_map(|(bulk, higher)| mrt(bulk, higher)),
        rate().prop_map(|bulk_rate| Collision::Regularised { bulk_rate }),
    ]
}

impl State {
    fn after(&self, collision: Collision) -> Vec<f64> {
        let Self { lattice, equilibrium, .. } = *self;
        let mut node = Node::new(lattice);
        let f = Populations::from_fn(lattice, |link| node.scalar(self.f[link]));
        let (force, tau) = (node.vector(self.force), node.scalar(self.tau));
        let state = equilibrium.moments(&f, force);
        let source = equilibrium.guo_source(lattice, state.velocity, force);
        node.evaluate(&collision.apply(&f, &equilibrium.populations(lattice, state), &source, tau))
    }
}

#[test]
fn d2q13_is_isotropic_to_sixth_order() {
    let lattice = Lattice::D2Q13;
    let weights: Vec<f64> = lattice.links().map(|link| lattice.weight(link)).collect();
    let mixed = moment(lattice, &weights, &[0, 0, 0, 0, 1, 1]);
    assert_same(moment(lattice, &weights, &[0, 0, 1, 1, 1, 1]), mixed);
    assert_same(moment(lattice, &weights, &[0; 6]), 5.0 * mixed);
    assert_same(moment(lattice, &weights, &[1; 6]), 5.0 * mixed);
}

#[test]
fn the_weights_are_isotropic_to_fourth_order() {
    for lattice in Lattice::CARTESIAN.into_iter().chain(Lattice::HEXAGONAL) {
        let weights: Vec<f64> = lattice.links().map(|link| lattice.weight(link)).collect();
        let (dimensions, cs2) = (lattice.dimensions(), lattice.sound_speed_squared());
        assert_same(moment(lattice, &weights, &[]), 1.0);
        for index in 0..dimensions.pow(4) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|digit| index / dimensions.pow(digit) % dimensions);
            let pairings = [a == b && c == d, a == c && b == d, a == d && b == c];
            let fourth = pairings.map(f64::from).iter().sum::<f64>() * cs2 * cs2;
            assert_same(moment(lattice, &weights, &[a]), 0.0);
            assert_same(moment(lattice, &weights, &[a, b]), cs2 * f64::from(a == b));
            assert_same(moment(lattice, &weights, &[a, b, c]), 0.0);
            assert_same(moment(lattice, &weights, &[a, b, c, d]), fourth);
        }
        for link in lattice.links() {
            assert_eq!(
                lattice.velocity(lattice.opposite(link)),
                lattice.velocity(link).map(|e| -e)
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_equilibrium_holds_mass_momentum_and_their_flux(
        lattice in lattices(),
        equilibrium in equilibria(),
        excess in -0.2..0.2,
        u in uniform3(-0.2..0.2),
    ) {
        let (mut node, u) = (Node::new(lattice), in_plane(lattice, u));
        let state = Moments::new(node.scalar(excess), node.vector(u));
        let f = node.evaluate(&equilibrium.populations(lattice, state));
        let inertia = if equilibrium == Equilibrium::Compressible { 1.0 + excess } else { 1.0 };
        let convection = if equilibrium == Equilibrium::Stokes { 0.0 } else { inertia };
        assert_same(moment(lattice, &f, &[]), excess);
        for a in 0..lattice.dimensions() {
            assert_same(moment(lattice, &f, &[a]), inertia * u[a]);
            for b in 0..lattice.dimensions() {
                let flux = excess / 3.0 * f64::from(a == b) + convection * u[a] * u[b];
                assert_same(moment(lattice, &f, &[a, b]), flux);
            }
        }
    }

    #[test]
    fn a_collision_keeps_mass_and_adds_the_force(state in states(), collision in collisions()) {
        let (lattice, after) = (state.lattice, state.after(collision));
        let gain = |axes: &[usize]| moment(lattice, &after, axes) - moment(lattice, &state.f, axes);
        assert_same(gain(&[]), 0.0);
        (0..3).for_each(|axis| assert_same(gain(&[axis]), state.force[axis]));
    }

    #[test]
    fn every_collision_has_the_shear_viscosity_of_bgk(state in states(), collision in collisions()) {
        let shear = |collision| {
            let (lattice, f) = (state.lattice, state.after(collision));
            [moment(lattice, &f, &[0, 1]), moment(lattice, &f, &[0, 0]) - moment(lattice, &f, &[1, 1])]
        };
        shear(collision).into_iter().zip(shear(Collision::Bgk)).for_each(|(a, b)| assert_same(a, b));
    }

    #[test]
    fn equal_rates_are_bgk(state in states()) {
        let (rate, bgk) = (Some(1.0 / state.tau), state.after(Collision::Bgk));
        for collision in [mrt(rate, rate), Collision::Trt { magic: (state.tau - 0.5).powi(2) }] {
            state.after(collision).into_iter().zip(&bgk).for_each(|(a, &b)| assert_same(a, b));
        }
    }
}
