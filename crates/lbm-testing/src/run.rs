//! A scheme on the CPU, for the tests of physics.

use std::sync::Arc;

use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{
    Backend, Cell, Closure, Domain, Expr, Layout, Precision, Reduce, Scheme, Simulation,
};

/// A box without solids, in f64 on one thread. Every method panics if the back end fails.
pub struct SmallRun(Box<dyn Simulation>);

impl SmallRun {
    /// Loads a scheme and runs its start.
    pub fn new(scheme: &Scheme, size: [usize; 3], closures: [[Closure; 2]; 3]) -> Self {
        let cpu = Cpu::new(InstructionSet::best(), Some(1)).unwrap();
        let domain = Arc::new(Domain::new(size, closures, None));
        Self(cpu.load(scheme, domain, Precision::F64, Layout::Dense).unwrap())
    }

    /// Runs time steps.
    pub fn advance(&mut self, steps: u64) -> &mut Self {
        self.0.advance(steps).unwrap();
        self
    }

    /// The value at one node.
    pub fn at(&mut self, cell: Cell, value: Expr) -> f64 {
        self.0.sample_at(&[value], &[cell]).unwrap()[0][0]
    }

    /// The sum over all nodes.
    pub fn sum(&mut self, value: Expr) -> f64 {
        self.0.reduce(&[(Reduce::Sum, value)]).unwrap()[0]
    }

    /// The largest value at any node.
    pub fn max(&mut self, value: Expr) -> f64 {
        self.0.reduce(&[(Reduce::Max, value)]).unwrap()[0]
    }

    /// The largest difference from an exact solution, over the largest size of that solution.
    pub fn error(&mut self, value: Expr, exact: Expr) -> f64 {
        self.max((value - exact).abs()) / self.max(exact.abs())
    }
}

/// Asserts that a number is within a relative tolerance of the exact one. NaN never is.
#[track_caller]
pub fn assert_near(what: &str, found: f64, exact: f64, tolerance: f64) {
    let error = found / exact - 1.0;
    assert!(error.abs() <= tolerance, "{what} is {found}, not {exact}: off by {error:.1e}");
}
