//! Revolved flows and a cavity, held to exact solutions and published values.

use lbm_axisym::{Axisymmetric, Method, Poisson, SourceTerms, Swirl, VorticityFlow};
use lbm_core::{Boundaries, Boundary, Collision, Lattice, SinglePhase, Surface};
use lbm_kernel::{Expr, Face, Scheme, Vector};
use lbm_testing::{SmallRun, assert_near};

const VISCOSITY: f64 = 0.1;

fn endless(inner_radius: f64) -> Boundaries {
    let mut boundaries = Boundaries::default();
    boundaries.set_periodic(0);
    boundaries.revolve(inner_radius);
    boundaries
}

fn model(method: Method, size: [usize; 2]) -> Axisymmetric {
    let mut model = Axisymmetric::new(SinglePhase::new(Lattice::D2Q9, VISCOSITY), size);
    (model.method, model.fluid.collision) = (method, Collision::Bgk);
    model
}

/// Plane flow would be twice as fast.
#[test]
fn every_method_gives_hagen_poiseuille_flow() {
    let (radius, acceleration, r) = (20.0, 2e-5, Expr::position(1));
    let sources =
        [SourceTerms::H, SourceTerms::A, SourceTerms::B1, SourceTerms::B2, SourceTerms::C];
    for method in [Method::Zhou, Method::Weighted].into_iter().chain(sources.map(Method::Sources)) {
        let (mut scheme, boundaries, mut pipe) =
            (Scheme::new(), endless(0.0), model(method, [4, 20]));
        pipe.fluid.acceleration = [acceleration, 0.0, 0.0].into();
        let u = pipe.solve(&mut scheme, &boundaries).flow.state.velocity[0];
        let mut run = SmallRun::new(&scheme, [4, 20, 1], boundaries.closures());
        let exact = (radius * radius - r * r) * (acceleration / (4.0 * VISCOSITY));
        let error = run.advance(8000).error(u, exact);
        assert!(error < 0.01, "{method:?}: {error}");
    }
}

/// Unlike a steady pipe flow, this has a radial velocity.
#[test]
fn a_vortex_ring_in_a_slipping_pipe_decays_by_its_viscosity() {
    /// The first zero of J₁.
    const ZERO: f64 = 3.831_705_970_207_512;
    let bessel = |order: i32, x: Expr| -> Expr {
        let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
        let term = |m: i32| {
            (x / 2.0).powi(2 * m + order)
                * ((-1.0_f64).powi(m) / (factorial(m) * factorial(m + order)))
        };
        (0..12).map(term).sum()
    };
    let (k, q) = (std::f64::consts::TAU / 48.0, ZERO / 24.0);
    let (x, r) = (Expr::position(0) * k, Expr::position(1) * q);
    let mode = Vector([bessel(0, r) * x.sin() * q, bessel(1, r) * x.cos() * -k, Expr::zero()]);
    let sources = [SourceTerms::A, SourceTerms::B1, SourceTerms::B2, SourceTerms::C];
    for method in [Method::Zhou, Method::Weighted].into_iter().chain(sources.map(Method::Sources)) {
        let (mut scheme, mut boundaries, mut pipe) =
            (Scheme::new(), endless(0.0), model(method, [48, 24]));
        boundaries.set(Face { axis: 1, upper: true }, Boundary::Mirror);
        pipe.fluid.initial_velocity = mode * 1e-3;
        let u = pipe.solve(&mut scheme, &boundaries).flow.state.velocity;
        let mut run = SmallRun::new(&scheme, [48, 24, 1], boundaries.closures());
        let [before, after] = [50, 300].map(|steps| run.advance(steps).sum(u.dot(mode) * r));
        let measured = (before / after).ln() / ((k * k + q * q) * 300.0);
        assert_near(&format!("ν of {method:?}"), measured, VISCOSITY, 0.02);
    }
}

#[test]
fn swirl_between_cylinders_is_circular_couette_flow() {
    let (inner, outer, speed) = (16.0, 32.0, 0.02);
    for method in [Method::Zhou, Method::Weighted] {
        let (mut scheme, boundaries, mut gap) =
            (Scheme::new(), endless(inner), model(method, [2, 16]));
        let turning = (Surface::Face(Face { axis: 1, upper: false }), speed.into());
        gap.swirl = Some(Swirl::new(Expr::zero(), vec![turning]));
        let swirl = gap.solve(&mut scheme, &boundaries).swirl.unwrap();
        let mut run = SmallRun::new(&scheme, [2, 16, 1], boundaries.closures());
        let r = Expr::position(1) + inner;
        let exact = (outer * outer / r - r) * (speed * inner / (outer * outer - inner * inner));
        let error = run.advance(4000).error(swirl, exact);
        assert!(error < 0.005, "{method:?}: {error}");
    }
}

#[test]
fn the_vorticity_solver_finds_the_eddy_of_a_driven_cavity() {
    let (side, speed) = (32.0, 0.1);
    for poisson in [Poisson::Direct, Poisson::Lattice { sweeps: 10 }] {
        let (mut scheme, mut boundaries) = (Scheme::new(), Boundaries::default());
        boundaries.set(Face { axis: 1, upper: true }, Boundary::Velocity([speed, 0.0, 0.0].into()));
        let mut cavity = VorticityFlow::new(speed * side / 100.0, [32, 32]);
        cavity.poisson = poisson;
        let psi = cavity.solve(&mut scheme, &boundaries).stream_function;
        let mut run = SmallRun::new(&scheme, [33, 33, 1], boundaries.closures());
        // Ghia, Ghia and Shin 1982, at Re = 100.
        let strength = run.advance(6000).max(-psi) / (speed * side);
        assert_near(&format!("ψ with {poisson:?}"), strength, 0.103_423, 0.02);
    }
}
