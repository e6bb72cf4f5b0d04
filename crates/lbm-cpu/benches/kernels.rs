//! Time steps per lattice, collision, precision, layout and instruction set, in nodes per second.
#![allow(missing_docs)]

use std::sync::Arc;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use lbm_core::{Boundaries, Collision, Lattice, MrtRates, SinglePhase};
use lbm_cpu::{Cpu, InstructionSet};
use lbm_kernel::{Backend, Domain, Layout, Precision, Scheme};

/// A periodic box with a cubic array of spheres, or without if their radius is 0.
fn sphere_array(size: [usize; 3], radius: f64, boundaries: &Boundaries) -> Arc<Domain> {
    const PERIOD: usize = 16;
    let is_fluid = |cell: usize| {
        let indices = [cell % size[0], cell / size[0] % size[1], cell / size[0] / size[1]];
        let offsets = indices.map(|index| (index % PERIOD) as f64 + 0.5 - PERIOD as f64 / 2.0);
        offsets.iter().map(|offset| offset * offset).sum::<f64>() > radius * radius
    };
    let fluid: Vec<bool> = (0..size.iter().product()).map(is_fluid).collect();
    Arc::new(Domain::new(size, boundaries.closures(), Some(&fluid)))
}

fn kernels(criterion: &mut Criterion) {
    let mut boundaries = Boundaries::default();
    (0..3).for_each(|axis| boundaries.set_periodic(axis));
    let (cube, square, best) = ([160; 3], [128, 128, 1], InstructionSet::best());
    let (trt, mrt) = (Collision::TRT, Collision::Mrt(MrtRates::default()));
    let mut setups = vec![
        ("small", Lattice::D2Q9, trt, square, 0.0, Precision::F32, best),
        ("trt", Lattice::D3Q19, trt, cube, 0.0, Precision::F64, best),
        ("mrt", Lattice::D3Q19, mrt, cube, 0.0, Precision::F32, best),
        ("trt", Lattice::D3Q27, trt, cube, 0.0, Precision::F32, best),
    ];
    for instruction_set in InstructionSet::available() {
        setups.push(("trt", Lattice::D3Q19, trt, cube, 0.0, Precision::F32, instruction_set));
        setups.push((
            "porous",
            Lattice::D3Q19,
            trt,
            [240; 3],
            9.5,
            Precision::F32,
            instruction_set,
        ));
    }
    let mut group = criterion.benchmark_group("step");
    for (name, lattice, collision, size, radius, precision, instruction_set) in setups {
        let (mut model, mut scheme) = (SinglePhase::new(lattice, 0.05), Scheme::new());
        model.collision = collision;
        model.build(&mut scheme, &boundaries);
        let domain = sphere_array(size, radius, &boundaries);
        let nodes = domain.node_count() as u64;
        let layout = Layout::cheapest(domain.cell_count() as u64, nodes);
        let steps = (10_000_000 / nodes).max(2);
        let cpu = Cpu::new(instruction_set, None).unwrap();
        let mut simulation = cpu.load(&scheme, domain, precision, layout).unwrap();
        group.sample_size(10).throughput(Throughput::Elements(nodes * steps));
        let id = format!("{lattice} {name} {precision:?} {layout:?} {instruction_set}");
        group.bench_function(id, |bencher| bencher.iter(|| simulation.advance(steps).unwrap()));
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
