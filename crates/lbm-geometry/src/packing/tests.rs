use super::*;
use crate::Outline;

fn discs(count: usize, seed: u64) -> Result<Vec<Body>, GeometryError> {
    let packing = Packing { periodic: [true, false, false], seed, ..Packing::new([400, 296, 1]) };
    let mut bodies = vec![Body::new(Outline::Disc, 10.0); count];
    packing.place(&mut bodies).map(|()| bodies)
}

#[test]
fn discs_keep_their_gap_beyond_the_limit_of_random_addition() {
    let bodies = discs(230, 1).unwrap();
    for (index, a) in bodies.iter().enumerate() {
        assert!((12.0..=284.0).contains(&a.centre[1]));
        for b in &bodies[..index] {
            let [x, y, _] = add(a.centre, b.centre, -1.0).map(f64::abs);
            assert!(x.min(400.0 - x).hypot(y) >= 22.0);
        }
    }
    assert!(bodies == discs(230, 1).unwrap() && bodies != discs(230, 2).unwrap());
}

#[test]
fn cells_turn_to_fit_closer_than_the_balls_round_them_could() {
    let packing = Packing { periodic: [true; 3], ..Packing::new([90; 3]) };
    let mut cells = vec![Body::new(Outline::Biconcave, 15.0); 18];
    packing.place(&mut cells).unwrap();
    let distances: Vec<_> = cells.iter().map(Body::distance).collect();
    for index in 0..27_000 {
        let at = [index % 30, index / 30 % 30, index / 900].map(|it| 3.0 * f64::from(it));
        let offset =
            |cell: &Body| add(at, cell.centre, -1.0).map(|it| it - 90.0 * (it / 90.0).round());
        assert!(
            cells
                .iter()
                .zip(&distances)
                .filter(|(cell, distance)| distance(offset(cell)) < 0.0)
                .count()
                < 2
        );
    }
}

#[test]
fn a_sample_tells_that_a_large_pack_is_out_of_reach_and_passes_a_dense_one() {
    let packing = Packing { periodic: [true; 3], ..Packing::new([700, 700, 1]) };
    let discs = |count| vec![Body::new(Outline::Disc, 6.0); count];
    assert!(packing.sample_jams(&discs(3100)));
    assert_eq!(packing.place(&mut discs(2500)), Ok(()));
}

#[test]
fn too_many_are_refused() {
    assert_eq!(discs(290, 0), Err(GeometryError::Crowded(290)));
}
