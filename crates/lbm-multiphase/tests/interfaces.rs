//! Drops and layers, held to their exact solutions.

use std::f64::consts::PI;
use std::sync::Arc;

use lbm_core::slots::{Colours, Paint};
use lbm_core::{Boundaries, Boundary, Lattice};
use lbm_kernel::{Cell, Expr, Face, Scheme};
use lbm_multiphase::{Fluid, FreeEnergy, ManyFluids, Start, Tension, TwoFluids};
use lbm_testing::{SmallRun, assert_near};

const SIDE: usize = 48;
const RADIUS: f64 = 13.0;
const TENSION: f64 = 0.01;

fn periodic(axes: &[usize]) -> Boundaries {
    let mut boundaries = Boundaries::default();
    axes.iter().for_each(|&axis| boundaries.set_periodic(axis));
    boundaries
}

/// The share of a cell that lies in a drop amid the box.
fn in_drop([x, y, _]: Cell) -> f64 {
    let [x, y] = [x, y].map(|index| index as f64 + 0.5 - SIDE as f64 / 2.0);
    0.5 + 0.5 * (0.7 * (RADIUS - x.hypot(y))).tanh()
}

fn starting_with(share: fn(Cell) -> f64) -> Start {
    Arc::new(move |domain, shares, _| {
        domain.fill(shares, share);
        Ok(())
    })
}

/// Asserts that a drop keeps its mass, and that the pressure in it is higher by σ/R.
fn assert_laplaces_law(name: &str, scheme: &Scheme, [mass, pressure]: [Expr; 2]) {
    let mut run = SmallRun::new(scheme, [SIDE, SIDE, 1], periodic(&[0, 1]).closures());
    let [before, after] = [0, 3000].map(|steps| run.advance(steps).sum(mass));
    // Among many fluids, the cutoff gives a little to the carrier.
    assert_near(&format!("the mass with {name}"), after, before, 1e-5);
    let middle = SIDE as i64 / 2;
    let jump = run.at([middle, middle, 0], pressure) - run.at([0; 3], pressure);
    assert_near(&format!("σ with {name}"), jump * (after / PI).sqrt(), TENSION, 0.03);
}

#[test]
fn a_drop_of_two_fluids_obeys_laplaces_law() {
    for tension in [Tension::Curvature, Tension::Perturbation] {
        let (mut scheme, fluids) = (Scheme::new(), [0.15, 0.1].map(|it| Fluid::new(1.0, it)));
        let mut model = TwoFluids::new(Lattice::D2Q9, fluids, TENSION);
        (model.tension, model.start) = (tension, starting_with(in_drop));
        let mixture = model.build(&mut scheme, &periodic(&[0, 1]));
        let name = format!("{tension:?}");
        assert_laplaces_law(&name, &scheme, [mixture.volumes[1], mixture.pressure]);
    }
}

#[test]
fn a_drop_among_many_fluids_obeys_laplaces_law() {
    let paint: Paint = Arc::new(|domain, paint| {
        domain.nodes().enumerate().for_each(|(node, cell)| paint(node, &[(1, in_drop(cell))]));
    });
    let (mut scheme, mut model) =
        (Scheme::new(), ManyFluids::new(Lattice::D2Q9, Colours::new(1, 1, paint), 0.15));
    (model.tensions, model.has_solids) = (vec![vec![TENSION]], false);
    let emulsion = model.build(&mut scheme, &periodic(&[0, 1]));
    let mass = emulsion.slots.held()[0].share * (1.0 + emulsion.flow.state.excess_density);
    assert_laplaces_law("many fluids", &scheme, [mass, emulsion.flow.pressure()]);
}

#[test]
fn a_free_energy_interface_takes_its_tanh_profile() {
    let (mut scheme, mut boundaries) = (Scheme::new(), periodic(&[0]));
    [false, true]
        .into_iter()
        .for_each(|upper| boundaries.set(Face { axis: 1, upper }, Boundary::Mirror));
    let (mut model, distance) =
        (FreeEnergy::new(Lattice::D2Q9, [0.15; 2], 0.03), Expr::position(1) - 16.0);
    (model.width, model.initial_phase) = (3.0, (distance / 1.5).tanh());
    let phase = model.build(&mut scheme, &boundaries).phase;
    let mut run = SmallRun::new(&scheme, [1, 32, 1], boundaries.closures());
    let error = run.advance(20_000).error(phase, (distance / model.width).tanh());
    assert!(error < 0.02, "{error}");
}

#[test]
fn sheared_layers_carry_one_stress() {
    let (speed, half, viscosities) = (0.01, 16.0, [0.3, 0.06]);
    let (mut scheme, mut boundaries) = (Scheme::new(), periodic(&[0]));
    boundaries.set(Face { axis: 1, upper: true }, Boundary::Velocity([speed, 0.0, 0.0].into()));
    let mut model =
        TwoFluids::new(Lattice::D2Q9, viscosities.map(|it| Fluid::new(1.0, it)), TENSION);
    model.start = starting_with(|[_, y, _]| f64::from(y >= 16));
    let u = model.build(&mut scheme, &boundaries).velocity[0];
    let mut run = SmallRun::new(&scheme, [4, 32, 1], boundaries.closures());
    run.advance(8000);
    let stress = speed / (half / viscosities[0] + half / viscosities[1]);
    for (row, viscosity) in [4, 26].into_iter().zip(viscosities) {
        let shear_rate = run.at([0, row + 1, 0], u) - run.at([0, row, 0], u);
        assert_near("the stress", viscosity * shear_rate, stress, 0.005);
    }
}
