//! Liquid crystals and membranes, held to their exact solutions.

use std::f64::consts::PI;
use std::sync::Arc;

use lbm_core::slots::{Colours, Paint};
use lbm_core::{Boundaries, Boundary};
use lbm_kernel::{Expr, Face, Scheme};
use lbm_soft::{Anchoring, Material, Membrane, Nematic, NematicScheme, Suspension, Vesicles};
use lbm_testing::{SmallRun, assert_near};

/// Its order at rest, √(−α/8γ), is ½.
const MATERIAL: Material = Material {
    mu1: 0.1,
    mu2: -0.3,
    beta1: 0.0,
    beta4: 0.525,
    beta5: 0.15,
    alpha: -0.01,
    gamma: 0.005,
    elasticity: 0.005,
};

fn periodic(axes: &[usize]) -> Boundaries {
    let mut boundaries = Boundaries::default();
    axes.iter().for_each(|&axis| boundaries.set_periodic(axis));
    boundaries
}

#[test]
fn a_nematic_relaxes_to_the_order_of_least_free_energy() {
    for method in [NematicScheme::Cartesian, NematicScheme::Hexagonal { eta0: 0.0 }] {
        let (mut scheme, boundaries) = (Scheme::new(), periodic(&[0, 1]));
        let mut nematic = Nematic::new(MATERIAL, method, 4);
        nematic.initial_director = [0.1.into(), 0.3.into()];
        let order = nematic.solve(&mut scheme, &boundaries).order;
        let mut run = SmallRun::new(&scheme, [4, 4, 1], boundaries.closures());
        run.advance(500);
        let [xx, xy] = order.map(|part| run.at([0; 3], part));
        assert_near(&format!("the order with {method:?}"), xx.hypot(xy), 0.5, 1e-9);
        assert_near(&format!("the angle with {method:?}"), xy.atan2(xx) / 2.0, 0.3, 1e-9);
    }
}

#[test]
fn shear_aligns_the_director_at_the_leslie_angle() {
    let (mut scheme, mut boundaries) = (Scheme::new(), periodic(&[0]));
    boundaries.set(Face { axis: 1, upper: true }, Boundary::Velocity([0.032, 0.0, 0.0].into()));
    let mut nematic = Nematic::new(MATERIAL, NematicScheme::Cartesian, 16);
    nematic.walls = boundaries.surfaces(2).into_iter().map(|it| (it, Anchoring::Free)).collect();
    let order = nematic.solve(&mut scheme, &boundaries).order;
    let mut run = SmallRun::new(&scheme, [4, 16, 1], boundaries.closures());
    run.advance(10_000);
    let [xx, xy] = order.map(|part| run.at([0, 8, 0], part));
    // The torques of strain and vorticity cancel where cos 2θ = −4 μ₁ S/μ₂.
    let size = xx.hypot(xy);
    assert!(xy > 0.0, "the stable angle lies towards the axis of extension");
    assert_near("cos 2θ", xx / size, -4.0 * MATERIAL.mu1 * size / MATERIAL.mu2, 1e-3);
}

const SIDE: usize = 26;

/// A spheroid with these half axes, amid a periodic box.
fn spheroid(membrane: Membrane, half_axes: [f64; 3]) -> (SmallRun, Suspension) {
    let paint: Paint = Arc::new(move |domain, paint| {
        for (node, cell) in domain.nodes().enumerate() {
            let norm = |power: i32| {
                let part = |axis: usize| {
                    (cell[axis] as f64 + 0.5 - SIDE as f64 / 2.0) / half_axes[axis].powi(power)
                };
                (0..3).map(|axis| part(axis).powi(2)).sum::<f64>().sqrt()
            };
            // The distance from the surface, to first order.
            let depth = (1.0 - norm(1)) * norm(1) / norm(2);
            paint(node, &[(1, 0.5 + 0.5 * (0.6 * depth).tanh())]);
        }
    });
    let (mut scheme, boundaries) = (Scheme::new(), periodic(&[0, 1, 2]));
    let mut model = Vesicles::new(Colours::new(1, 1, paint), vec![membrane], 1.0 / 6.0);
    (model.has_solids, model.area_ramp) = (false, 100.0);
    let suspension = model.build(&mut scheme, &boundaries);
    (SmallRun::new(&scheme, [SIDE; 3], boundaries.closures()), suspension)
}

#[test]
fn a_drop_has_the_area_curvature_and_pressure_of_a_sphere() {
    let (radius, tension) = (8.0, 0.01);
    let (mut run, Suspension { flow, slots, surfaces, .. }) =
        spheroid(Membrane::new(tension, 1.0 / 6.0), [radius; 3]);
    let mass = slots.held()[0].share * (1.0 + flow.state.excess_density);
    let [before, after] = [0, 400].map(|steps| run.advance(steps).sum(mass));
    assert_near("the mass", after, before, 1e-5);
    let over_surface = |run: &mut SmallRun, value: Expr| run.sum(surfaces.area(0) * value);
    let area = over_surface(&mut run, 1.0.into());
    assert_near("the area", area, 4.0 * PI * radius * radius, 0.04);
    // Gauss and Bonnet.
    assert_near("∫ K dA", over_surface(&mut run, surfaces.gaussian_curvature(0)), 4.0 * PI, 0.04);
    let jump = run.at([SIDE as i64 / 2; 3], flow.pressure()) - run.at([0; 3], flow.pressure());
    assert_near("the pressure", jump, 2.0 * tension / radius, 0.05);
}

#[test]
fn a_membrane_holds_the_area_that_a_drop_loses() {
    let areas = |held: Option<f64>, steps| {
        let mut membrane = Membrane::new(0.02, 1.0 / 6.0);
        membrane.area = held;
        let (mut run, suspension) = spheroid(membrane, [9.5, 9.5, 4.5]);
        [0, steps].map(|steps| run.advance(steps).sum(suspension.surfaces.area(0)))
    };
    let [start, of_drop] = areas(None, 400);
    assert!(of_drop < 0.97 * start, "{of_drop} of {start}");
    assert_near("the area", areas(Some(start), 400)[1], start, 0.005);
}
