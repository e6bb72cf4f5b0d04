//! The single-phase model with each kind of boundary.

use lbm_core::{
    Boundaries, Boundary, Collision, Flow, Inflow, Lattice, PressureRule, Profile, SinglePhase,
    ramp,
};
use lbm_kernel::{Expr, Face, Reduce, Scheme, Vector};

use crate::{Random, difference_from_cpu, gpu, tolerances};

pub(crate) const SPEED: f64 = 0.02;

/// A shear wave under a force.
pub(crate) fn stirred(
    lattice: Lattice,
    collision: Collision,
    boundaries: &Boundaries,
) -> (Scheme, Flow) {
    let mut model = SinglePhase::new(lattice, 0.05);
    model.collision = collision;
    model.acceleration = [1e-5, 0.0, 0.0].into();
    model.initial_velocity =
        Vector([(Expr::position(1) * 0.4).sin() * SPEED, Expr::zero(), Expr::zero()]);
    let mut scheme = Scheme::new();
    let flow = model.build(&mut scheme, boundaries);
    (scheme, flow)
}

/// The faces are the lower and upper of x, then of y.
fn agrees(lattice: Lattice, collision: Collision, faces: [Boundary; 4], porosity: usize) {
    let Some(gpu) = gpu() else { return };
    let mut boundaries = Boundaries::default();
    boundaries.set_periodic(2);
    for (index, boundary) in faces.into_iter().enumerate() {
        boundaries.set(Face { axis: index / 2, upper: index % 2 == 1 }, boundary);
    }
    let (scheme, flow) = stirred(lattice, collision, &boundaries);
    let size = if lattice.dimensions() == 2 { [37, 23, 1] } else { [13, 17, 7] };
    let domain = Random(9).porous(size, boundaries.closures(), porosity);
    let [u, v, w] = flow.state.velocity.0;
    for (precision, tolerance) in tolerances(gpu) {
        let error = difference_from_cpu(gpu, (&scheme, &domain), precision, |simulation| {
            simulation.advance(101).unwrap();
            let mut values = simulation.sample(&[u, v, w, flow.pressure()]).unwrap();
            let fastest = simulation.reduce(&[(Reduce::Max, u.abs())]).unwrap();
            assert!(fastest[0] > SPEED / 20.0, "{fastest:?}");
            values.push(fastest);
            values
        });
        eprintln!("{lattice:?} {precision:?}: {:.1e} of the flow speed", error / SPEED);
        assert!(error < tolerance * SPEED, "{precision:?}: {error}");
    }
}

#[test]
fn periodic_faces_and_a_mirror() {
    use Boundary::{Mirror, Periodic, Wall};
    agrees(Lattice::D3Q27, Collision::Bgk, [Periodic, Periodic, Mirror, Wall], 99);
}

#[test]
fn a_moving_lid() {
    use Boundary::{Velocity, Wall};
    let lid = Velocity(Vector([ramp(30.0) * SPEED, Expr::zero(), Expr::zero()]));
    agrees(Lattice::D2Q9, Collision::Regularised { bulk_rate: None }, [Wall, Wall, Wall, lid], 100);
}

#[test]
fn a_developed_inflow_and_an_extrapolated_outlet() {
    let inlet = Boundary::Inflow(Inflow::MeanSpeed(ramp(20.0) * SPEED), Profile::Developed);
    let outlet = Boundary::Pressure(Expr::zero(), PressureRule::Extrapolation);
    agrees(Lattice::D3Q15, Collision::TRT, [inlet, outlet, Boundary::Wall, Boundary::Wall], 90);
}

#[test]
fn a_pressure_drop_across_a_porous_block() {
    let [high, low] =
        [0.01, 0.0].map(|it| Boundary::Pressure(it.into(), PressureRule::AntiBounceBack));
    agrees(Lattice::D3Q19, Collision::TRT, [high, low, Boundary::Wall, Boundary::Mirror], 70);
}
