//! A time step allocates nothing. The count is global, so this test has a binary to itself.
#![allow(unsafe_code)]

use std::alloc::{self, GlobalAlloc, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use lbm_core::{Boundaries, Boundary, Inflow, Lattice, PressureRule, Profile, SinglePhase, ramp};
use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{Backend, Domain, Face, Layout, Precision, Reduce, Scheme, Stage};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: alloc::Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: alloc::Layout) {
        // SAFETY: the pointer came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A flow with open, periodic and solid boundaries, a field read at neighbours, and a reduction.
fn sample() -> (Scheme, Arc<Domain>) {
    let mut boundaries = Boundaries::default();
    let inflow = Boundary::Inflow(Inflow::MeanSpeed(ramp(10.0) * 0.01), Profile::Developed);
    boundaries.set(Face { axis: 0, upper: false }, inflow);
    let outlet = Boundary::Pressure(0.0.into(), PressureRule::Extrapolation);
    boundaries.set(Face { axis: 0, upper: true }, outlet);
    boundaries.set_periodic(2);
    let mut scheme = Scheme::new();
    let flow = SinglePhase::new(Lattice::D3Q19, 0.1).build(&mut scheme, &boundaries);

    let (pressure, steepest) = (scheme.field("pressure"), scheme.parameter(0.0));
    let (mut keep, mut compare) = (Stage::bulk("keep"), Stage::bulk("compare"));
    keep.set(pressure, flow.pressure());
    compare.reduce(Reduce::Max, pressure.at([0, 0, 1]) - pressure.here(), steepest);
    scheme.each_step(keep);
    scheme.each_step(compare);

    let size = [40, 30, 20];
    let fluid: Vec<bool> =
        (0..size.iter().product()).map(|cell: usize| !cell.is_multiple_of(7)).collect();
    (scheme, Arc::new(Domain::new(size, boundaries.closures(), Some(&fluid))))
}

#[test]
fn a_time_step_allocates_nothing() {
    const STEPS: u64 = 20;
    let (scheme, domain) = sample();
    for instruction_set in InstructionSet::available() {
        for (layout, threads) in [(Layout::Dense, 1), (Layout::Dense, 2), (Layout::Sparse, 2)] {
            let cpu = Cpu::new(instruction_set, Some(threads)).unwrap();
            let mut simulation =
                cpu.load(&scheme, Arc::clone(&domain), Precision::F32, layout).unwrap();
            let allocations = |_| {
                let before = ALLOCATIONS.load(Ordering::Relaxed);
                simulation.advance(STEPS).unwrap();
                ALLOCATIONS.load(Ordering::Relaxed) - before
            };
            // Threads set themselves up on first use, and the pool's queue grows now and then.
            let fewest = (0..3).map(allocations).min();
            assert_eq!(fewest, Some(0), "{instruction_set}, {layout:?}, {threads} threads");
        }
    }
}
