//! `lbm permeability` on images with known answers.

use crate::desk::Desk;
use crate::{assert_close, number};

/// The permeability of a slit over its own area, as the sum over its nodes gives it.
fn slit_permeability(width: f64) -> f64 {
    width * width / 12.0 + 1.0 / 24.0
}

/// Two open rooms and a baffle with one small hole: pressure evens out slowly.
fn bottleneck([x, y, z]: [usize; 3]) -> bool {
    let is_pillar = (x + 3 * (y / 6)) % 6 < 2 && y % 6 < 2 && z < 6;
    if (9..12).contains(&x) { (3..5).contains(&y) && (3..5).contains(&z) } else { !is_pillar }
}

/// k along x must agree within 0.1 % for three relaxation times.
pub(crate) fn assert_independent_of_tau(desk: &Desk, image: &str) {
    let k = ["0.6", "1", "2"].map(|tau| {
        let command = format!("permeability {image} --pore 0 --axis x --no-fields --tau {tau}");
        number(&desk.json(&command)["axes"]["x"]["k_voxel2"])
    });
    assert_close(k[0], k[1], 1e-3);
    assert_close(k[2], k[1], 1e-3);
}

#[test]
fn k_does_not_depend_on_tau_unless_bgk_is_chosen() {
    let desk = Desk::new();
    let slit = desk.write_image([24, 6, 1], |[_, y, _]| (1..5).contains(&y));
    assert_independent_of_tau(&desk, &slit);
    let outcome = desk.lbm(&format!("permeability {slit} --pore 0 --collision bgk")).exits(0);
    assert!(outcome.stderr.contains("warning: with the BGK collision k changes with τ"));
}

#[test]
fn k_is_averaged_over_the_whole_box_and_says_so() {
    for (period, square_microns) in [(40, 66.7), (80, 33.3)] {
        let desk = Desk::new();
        let slit = desk.write_image([4, period, 3], |[_, y, _]| y < 20);
        let command = format!("permeability {slit} --pore 0 --voxel 2um --ends periodic --axis x");
        let x = &desk.json(&command)["axes"]["x"];
        assert_close(number(&x["k_m2"]), square_microns * 1e-12, 3e-3);
        assert_close(number(&x["k_m2"]), slit_permeability(20.0) * 80e-12 / period as f64, 1e-3);
        assert_close(number(&x["k_md"]), number(&x["k_m2"]) / 9.869233e-16, 1e-9);
        let region = format!("over the whole box of 4 × {period} × 3 voxels, solids included");
        assert!(desk.lbm(&command).stdout.contains(&region));
    }
}

#[test]
fn an_unsettled_k_is_marked() {
    let desk = Desk::new();
    let slit = desk.write_image([32, 66, 1], |[_, y, _]| (1..65).contains(&y));
    let command = format!("permeability {slit} --pore 0 --axis x --max-steps 200");
    assert!(desk.lbm(&command).exits(4).stdout.contains("NOT CONVERGED"));
    let result = desk.lbm(&format!("{command} --json")).exits(4).json();
    let x = &result["axes"]["x"];
    assert_eq!((x["converged"].as_bool(), x["steps"].as_u64()), (Some(false), Some(200)));
    assert!(result["warnings"][0].as_str().unwrap().contains("not converged"));
}

#[test]
fn no_connected_path_gives_zero() {
    let desk = Desk::new();
    // Two pockets that meet along an edge only.
    let image = desk.write_image([8, 8, 4], |[x, y, _]| (x < 4) == (y < 4));
    for ends in ["pressure", "periodic", "mirror"] {
        let outcome = desk.lbm(&format!("permeability {image} --pore 0 --ends {ends} --json"));
        let axes = &outcome.exits(0).json()["axes"];
        assert_eq!([&axes["x"]["k_voxel2"], &axes["y"]["connected_porosity"]], [0.0; 2]);
        assert!(number(&axes["z"]["k_voxel2"]) > 0.0);
    }
    let text = desk.lbm(&format!("permeability {image} --pore 0")).exits(0).stdout;
    assert!(text.contains("no connected path"));
}

#[test]
fn each_kind_of_ends_gives_the_permeability_of_a_slit_in_2d() {
    let desk = Desk::new();
    let slit = desk.write_image([200, 8, 1], |[_, y, _]| (2..6).contains(&y));
    // Pressure ends bend the flow within a width of each face.
    for (ends, tolerance) in [("pressure", 0.02), ("periodic", 1e-3), ("mirror", 1e-3)] {
        let axes = &desk.json(&format!("permeability {slit} --pore 0 --ends {ends}"))["axes"];
        assert_close(number(&axes["x"]["k_voxel2"]), slit_permeability(4.0) / 2.0, tolerance);
        assert_close(number(&axes["x"]["tortuosity"]), 1.0, 1e-3);
        assert!(axes.get("z").is_none());
    }
}

#[test]
fn mirrored_ends_seal_the_sides_and_periodic_ones_do_not() {
    let desk = Desk::new();
    let image = desk.write_image([2, 17, 16], |[_, y, _]| y < 16);
    let k = |ends: &str| {
        let result = desk.json(&format!("permeability {image} --pore 0 --axis x --ends {ends}"));
        number(&result["axes"]["x"]["k_voxel2"]) * 17.0 / 16.0
    };
    assert_close(k("mirror"), 0.035144 * 16.0 * 16.0, 5e-3);
    assert_close(k("periodic"), slit_permeability(16.0), 1e-3);
}

#[test]
fn refining_keeps_k_in_voxels_of_the_image() {
    let desk = Desk::new();
    let slit = desk.write_image([3, 4, 2], |[_, y, _]| y < 2);
    for refine in [1.0, 2.0, 3.0] {
        let command = format!("permeability {slit} --pore 0 --ends periodic --refine {refine}");
        let expected = slit_permeability(2.0 * refine) / refine / refine / 2.0;
        assert_close(number(&desk.json(&command)["axes"]["z"]["k_voxel2"]), expected, 1e-3);
    }
}

#[test]
fn the_fields_obey_darcys_law_for_water_under_one_pascal() {
    let desk = Desk::new();
    let image = desk.write_image([24, 12, 8], bottleneck);
    let result =
        desk.json(&format!("permeability {image} --pore 0 --axis x --voxel 5um --out out"));
    let Some(fields) = desk.read_with_vtk("out/fields_x.vti") else { return };
    let speeds = fields["velocity"].as_array().unwrap().iter().map(|u| number(&u[0]));
    let darcy = number(&result["axes"]["x"]["k_m2"]) / 1e-3 / (24.0 * 5e-6);
    assert_close(speeds.sum::<f64>() / (24.0 * 12.0 * 8.0), darcy, 1e-5);
}

#[test]
fn the_error_estimate_holds_at_every_step() {
    let desk = Desk::new();
    let images = [
        desk.write_image([24, 12, 8], bottleneck),
        desk.write_image([40, 30, 1], |[_, y, _]| (5..25).contains(&y)),
    ];
    for image in images {
        for ends in ["pressure", "periodic", "mirror"]
            .into_iter()
            .flat_map(|it| [it.into(), format!("{it} --no-correction")])
        {
            desk.json(&format!(
                "permeability {image} --pore 0 --axis x --ends {ends} --precision f64 \
                 --tolerance 1e-8 --no-fields --out out --force"
            ));
            let [steps, k, estimates] =
                ["step", "k", "error_estimate"].map(|name| desk.column("out/series_x.csv", name));
            assert!(estimates.iter().any(|estimate| (1e-6..1.0).contains(estimate)), "{image}");
            for row in (0..k.len()).filter(|&row| (1e-6..1.0).contains(&estimates[row])) {
                let error = (k[row] / k[k.len() - 1] - 1.0).abs();
                assert!(error <= estimates[row], "{image}, {ends}, step {}: {error}", steps[row]);
            }
        }
    }
}

#[test]
fn the_correction_gives_the_same_k_in_fewer_steps() {
    let desk = Desk::new();
    let rooms = desk.write_image([72, 12, 8], |[x, y, z]| bottleneck([x % 24, y, z]));
    let slice = desk.write_image([90, 40, 1], |[x, y, _]| (x + y / 10 * 4) % 9 > 4 || y % 10 > 6);
    for image in [rooms, slice] {
        for ends in ["pressure", "periodic", "mirror"] {
            let command = format!(
                "permeability {image} --pore 0 --axis x --no-fields --ends {ends} --tolerance 1e-4 --max-steps 1e5"
            );
            let [with, without] = ["", "--no-correction"]
                .map(|it| desk.json(&format!("{command} {it}"))["axes"]["x"].take());
            assert_close(number(&with["k_voxel2"]), number(&without["k_voxel2"]), 2e-4);
            assert!(number(&with["steps"]) < number(&without["steps"]), "{with} {without}");
        }
    }
}

#[test]
fn slits_have_their_width_and_formation_factor_and_narrow_ones_a_warning() {
    let desk = Desk::new();
    for width in [3, 6] {
        let slit = desk.write_image([10, 12, 1], |[_, y, _]| (2..2 + width).contains(&y));
        let result = desk.json(&format!("permeability {slit} --pore 0 --axis x"));
        assert_eq!(result["axes"]["x"]["throat_voxels"], width as f64);
        assert_close(number(&result["axes"]["x"]["formation_factor"]), 12.0 / width as f64, 1e-5);
        assert_eq!(result["warnings"].to_string().contains("voxels wide"), width == 3);
    }
}

#[test]
fn oblique_slits_have_a_tensor_with_one_principal_value() {
    let desk = Desk::new();
    let image = desk.write_image([40, 20, 1], |[x, y, _]| (x + 2 * (20 - y)) % 40 < 24);
    let result =
        desk.json(&format!("permeability {image} --pore 0 --ends periodic --tolerance 1e-4"));
    let (tensor, principal) = (&result["tensor_voxel2"], &result["principal_voxel2"]);
    // All flow runs along (2, 1).
    for (row, column, share) in [(0, 0, 0.8), (0, 1, 0.4), (1, 0, 0.4), (1, 1, 0.2)] {
        assert_close(number(&tensor[row][column]), share * number(&principal[0]), 2e-3);
    }
    assert_close(number(&principal[0]), 0.6 * 24.0 * 24.0 / 5.0 / 12.0, 0.05);
}
