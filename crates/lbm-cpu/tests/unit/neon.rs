//! The count of NEON instructions, on any processor.

use lbm_core::{Boundaries, Lattice, SinglePhase};
use lbm_kernel::Scheme;

use super::*;
use crate::abi::lower;

#[test]
fn the_d3q19_collision_needs_little_beyond_its_arithmetic() {
    /// The instructions outside the loop, with the loads of the pointers.
    const FRAME: usize = 51;
    let mut scheme = Scheme::new();
    SinglePhase::new(Lattice::D3Q19, 0.05).build(&mut scheme, &Boundaries::default());
    let program = lower(scheme.stage("collide").unwrap(), false);
    let wiring = StreamWiring::dense(&program, false);
    let (code, spilled) = generate(&Listing::new(&program, &wiring, 4), &wiring);
    let (in_loop, needed) = (code.len() / 4 - FRAME, program.operation_count() + 2 * 19);
    assert_eq!(spilled, 0);
    // A regression value: the rest loads constants, and copies addends that are used again.
    assert!(in_loop <= needed + 41, "{in_loop} for {needed}");
}
