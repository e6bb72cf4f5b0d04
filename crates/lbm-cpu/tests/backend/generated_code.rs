//! The generated code itself: snapshots, and counts that guard its cost.
#![cfg(target_arch = "x86_64")]

use lbm_core::{Boundaries, Lattice, SinglePhase};
use lbm_cpu::{InstructionSet, disassemble};
use lbm_kernel::{Precision, Scheme};

fn collision_code(lattice: Lattice, instruction_set: InstructionSet) -> String {
    code_in(Precision::F32, lattice, instruction_set)
}

fn code_in(precision: Precision, lattice: Lattice, instruction_set: InstructionSet) -> String {
    let mut scheme = Scheme::new();
    SinglePhase::new(lattice, 0.05).build(&mut scheme, &Boundaries::default());
    let collide = scheme.stages().find(|stage| stage.name() == "collide").unwrap();
    disassemble(collide, instruction_set, precision).unwrap()
}

#[test]
fn the_d2q9_collision() {
    insta::assert_snapshot!("avx2", collision_code(Lattice::D2Q9, InstructionSet::Avx2));
    insta::assert_snapshot!("avx512", collision_code(Lattice::D2Q9, InstructionSet::Avx512));
}

#[test]
fn halves_are_converted_as_they_are_loaded_and_stored() {
    for instruction_set in [InstructionSet::Avx2, InstructionSet::Avx512] {
        let code = code_in(Precision::F16, Lattice::D3Q19, instruction_set);
        assert_eq!(["vcvtph2ps", "vcvtps2ph"].map(|name| code.matches(name).count()), [19, 19]);
    }
}

#[test]
fn the_d3q19_collision_stays_cheap() {
    let count = |instruction_set, pattern: &str| {
        collision_code(Lattice::D3Q19, instruction_set).matches(pattern).count()
    };
    let spills = |instruction_set| count(instruction_set, "vmovups [r15");
    // Regression values: 38 loads and stores, and some 150 of arithmetic.
    assert!(count(InstructionSet::Avx512, "\nv") <= 190);
    assert_eq!(spills(InstructionSet::Avx512), 0);
    assert!(spills(InstructionSet::Avx2) <= 12);
    assert!(count(InstructionSet::Avx2, "\nv") <= 208);
    // Ten of the 19 pointers are loaded twice for each vector; the rest stay in registers.
    assert_eq!(count(InstructionSet::Avx2, "mov rax,"), 20);
}

#[test]
fn the_scale_of_halves_merges_with_the_coefficients() {
    let count = |precision| {
        code_in(precision, Lattice::D3Q19, InstructionSet::Avx512).matches("\nv").count()
    };
    // A regression value. Scaling each load and store would take 38.
    assert!(count(Precision::F16) <= count(Precision::F32) + 12);
}
