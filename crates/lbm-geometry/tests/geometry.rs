//! Shapes against exact volumes, and connectivity against a flood fill.

use std::f64::consts::PI;

use lbm_geometry::{GeometryError, GrainPack, Shape, Voxels};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn volume(shape: &Shape, size: [usize; 3], periodic: bool) -> usize {
    shape.rasterise(size, [periodic; 3]).into_iter().filter(|&inside| inside).count()
}

fn drawn(rows: &[&str]) -> Voxels {
    let pores = rows.concat().chars().map(|c| c == '.').collect();
    Voxels::from_pores([rows[0].len(), rows.len(), 1], pores).unwrap()
}

#[test]
fn volumes_match_the_formulas() {
    let centre = [32.2, 31.7, 32.4];
    let ball = |radius| Shape::Sphere { centre, radius };
    // An irrational direction: along a lattice direction, whole lines of cells flip at once.
    let rod = Shape::Cylinder { centre, axis: [1.0, 2.137, PI], radius: 10.0, length: 40.0 };
    let shell = Shape::Difference(Box::new(ball(25.0)), Box::new(ball(15.0)));
    let half = Shape::HalfSpace { point: [32.0; 3], normal: [1.0, 0.37, -0.21] };
    for (shape, exact) in [
        (ball(20.0), 4.0 / 3.0 * PI * 8000.0),
        (rod.scaled(0.5).scaled(2.0), PI * 4000.0),
        (shell, 4.0 / 3.0 * PI * (15625.0 - 3375.0)),
        (Shape::Circle { centre: [30.3, 29.1], radius: 20.0 }, PI * 400.0 * 64.0),
        (half, 131_072.0),
    ] {
        let found = volume(&shape, [64; 3], false) as f64;
        assert!((found / exact - 1.0).abs() < 0.005, "{shape:?}: {found} against {exact}");
    }
}

#[test]
fn distances_are_exact_and_surfaces_are_outside() {
    let block = Shape::Box { min: [0.0; 3], max: [2.0, 4.0, 6.0] };
    assert_eq!(block.signed_distance([5.0, 8.0, 3.0]), 5.0);
    assert_eq!(block.signed_distance([0.5, 2.0, 3.0]), -0.5);
    assert!(!block.contains([2.0, 1.0, 1.0]));
    assert_eq!(block.scaled(2.0).bounds().max, [4.0, 8.0, 12.0]);
    let axis = [0.0, 2.0, 0.0];
    let pipe = Shape::Cylinder { centre: [0.0; 3], axis, radius: 1.0, length: f64::INFINITY };
    assert_eq!(pipe.signed_distance([3.0, 99.0, 4.0]), 4.0);
    assert_eq!(pipe.bounds().max, [1.0, f64::INFINITY, 1.0]);
}

#[test]
fn rasterising_agrees_with_contains_on_surfaces_too() {
    let hole = Shape::Sphere { centre: [4.5; 3], radius: 2.0 };
    let block = Shape::Box { min: [0.5; 3], max: [7.5; 3] };
    let shape = Shape::Union(vec![
        Shape::Difference(Box::new(block), Box::new(hole)),
        Shape::HalfSpace { point: [0.0, 8.0, 0.0], normal: [0.0, -1.0, 0.0] },
    ]);
    for (i, inside) in shape.rasterise([9; 3], [false; 3]).into_iter().enumerate() {
        assert_eq!(inside, shape.contains([i % 9, i / 9 % 9, i / 81].map(|c| c as f64 + 0.5)));
    }
}

#[test]
fn periodic_images_keep_the_volume() {
    let ball = |at| Shape::Sphere { centre: [at; 3], radius: 7.3 };
    let whole = volume(&ball(8.0), [16; 3], false);
    assert_eq!(volume(&ball(0.0), [16; 3], true), whole);
    assert_eq!(volume(&ball(-45.0), [16; 3], true), whole);
    assert_eq!(volume(&ball(0.0), [16; 3], false), whole / 8);
    assert_eq!(volume(&ball(-45.0), [16; 3], false), 0);
    let floor = Shape::HalfSpace { point: [2.0; 3], normal: [0.0, 1.0, 0.0] };
    assert_eq!(volume(&floor, [16; 3], true), 512);
    let plate = Shape::Box { min: [-1e12, 0.0, -1e12], max: [1e12, 1.0, 1e12] };
    assert_eq!(volume(&plate, [5, 4, 3], true), 15);
}

#[test]
fn one_slice_ignores_z() {
    let disc = volume(&Shape::Circle { centre: [8.0; 2], radius: 5.0 }, [16, 16, 1], false);
    let ball = Shape::Sphere { centre: [8.0, 8.0, 70.0], radius: 5.0 };
    assert_eq!(volume(&ball, [16, 16, 1], true), disc);
    let flat = Shape::Box { min: [1.0, 1.0, 0.0], max: [4.0, 3.0, 0.0] };
    assert_eq!(volume(&flat, [16, 16, 1], false), 6);
}

#[test]
fn mirror_and_refine_move_cells_as_stated() {
    let voxels = drawn(&["#..", ".#."]);
    assert_eq!(voxels.mirror(0).unwrap(), drawn(&["#....#", ".#..#."]));
    assert_eq!(voxels.mirror(1).unwrap(), drawn(&["#..", ".#.", ".#.", "#.."]));
    assert_eq!(voxels.refine(2).unwrap(), drawn(&["##....", "##....", "..##..", "..##.."]));
    assert_eq!(voxels.mirror(2).unwrap().refine(3).unwrap().size(), [9, 6, 6]);
    assert!(matches!(voxels.refine(0), Err(GeometryError::Empty(_))));
    assert!(matches!(voxels.refine(1 << 40), Err(GeometryError::TooLarge(_))));
}

#[test]
fn touching_both_faces_is_not_winding() {
    let stair = drawn(&["...##", "##.##", "##...", "#####"]).clusters();
    assert_eq!(stair.spanning(0).pore_count(), 7);
    assert_eq!(stair.winding(0, [true; 3]).pore_count(), 0);
    let diagonal = drawn(&["..##", "#..#", "##..", ".##."]).clusters();
    assert_eq!(diagonal.winding(0, [true; 3]).pore_count(), 8);
    assert_eq!(diagonal.winding(0, [false; 3]).pore_count(), 0);
}

/// The cells reached from `start`, and whether one is reached in two images along `axis`.
fn flood(
    voxels: &Voxels,
    start: [i64; 3],
    axis: usize,
    periodic: [bool; 3],
) -> (Vec<[i64; 3]>, bool) {
    let size = voxels.size().map(|n| n as i64);
    let wrap = |cell: [i64; 3]| [0, 1, 2].map(|a| cell[a].rem_euclid(size[a]));
    let (mut reached, mut winds, mut done) = (vec![start], false, 0);
    while let Some(&cell) = reached.get(done) {
        done += 1;
        for (a, step) in (0..3).flat_map(|a| [(a, -1), (a, 1)]) {
            let mut next = cell;
            next[a] += step;
            let exists = periodic[a] || (0..size[a]).contains(&next[a]);
            if exists && voxels.is_pore(wrap(next).map(|c| c as usize)) {
                match reached.iter().find(|&&known| wrap(known) == wrap(next)) {
                    Some(known) => winds |= known[axis] != next[axis],
                    None => reached.push(next),
                }
            }
        }
    }
    (reached, winds)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn clusters_match_a_flood_fill(
        size in [1..7usize, 1..6usize, 1..5usize],
        cells in prop::collection::vec(prop::bool::weighted(0.45), 120),
        axis in 0..3usize,
        mut periodic: [bool; 3],
    ) {
        let [nx, ny, nz] = size;
        let voxels = Voxels::from_pores(size, cells[..nx * ny * nz].to_vec()).unwrap();
        let clusters = voxels.clusters();
        let (spanning, winding) = (clusters.spanning(axis), clusters.winding(axis, periodic));
        periodic[axis] = true;
        let (mut count, mut largest) = (0, 0);
        for i in 0..nx * ny * nz {
            let cell = [i % nx, i / nx % ny, i / nx / ny];
            let (start, mut expected) = (cell.map(|c| c as i64), (false, false));
            if voxels.is_pore(cell) {
                let (reached, _) = flood(&voxels, start, axis, [false; 3]);
                let touches = |at: usize| reached.iter().any(|c| c[axis] == at as i64);
                let spans = touches(0) && touches(size[axis] - 1);
                expected = (spans, flood(&voxels, start, axis, periodic).1);
                count += usize::from(reached.iter().min() == Some(&start));
                largest = largest.max(reached.len());
            }
            prop_assert_eq!((spanning.is_pore(cell), winding.is_pore(cell)), expected);
        }
        prop_assert_eq!((clusters.count(), clusters.largest_volume()), (count, largest));
    }
}

#[test]
fn packs_reach_their_porosity_and_follow_their_seed() {
    let mut recipe = GrainPack::new([48; 3], [4.0, 6.0], 0.3);
    let pack = recipe.build().unwrap();
    assert!((0.29..=0.3).contains(&pack.porosity()));
    assert_eq!(pack.pore_count(), 32959, "regression value: packs must never change");
    recipe.seed = 1;
    assert_ne!(recipe.build().unwrap(), pack);
}

#[test]
fn separate_discs_leave_one_pore_space_or_jam() {
    let mut recipe = GrainPack::new([128, 96, 1], [4.0, 9.0], 0.65);
    recipe.gap = Some(2.5);
    let pack = recipe.build().unwrap();
    assert_eq!(pack.clusters().winding(0, [true; 3]), pack);
    recipe.porosity = 0.2;
    assert!(matches!(recipe.build(), Err(GeometryError::Jammed { .. })));
    recipe.radii = [4.0, f64::NAN];
    assert!(matches!(recipe.build(), Err(GeometryError::PackSetting(_))));
}
