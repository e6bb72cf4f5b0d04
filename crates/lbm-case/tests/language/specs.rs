//! Cases that are built as values.

use std::collections::BTreeMap;

use lbm_case::spec::*;
use lbm_case::{Document, Reader};
use ron::extensions::Extensions;
use serde::Serialize;

use crate::sample;

fn leaves(case: &impl Serialize) -> Vec<(String, String)> {
    Document::from_serde("case", case).unwrap().leaves()
}

fn leaves_of(text: &str) -> Vec<(String, String)> {
    Document::parse("case", text).unwrap().leaves()
}

/// What the cases of all displacement studies share.
fn displacement(image: ImageSpec, steps: u64, time_step: f64, is_driven: bool) -> CaseSpec {
    let fluids = ["wetting", "nonwetting"].map(|name| {
        let mut fluid = FluidSpec::new(name, QuantitySpec::rounded(1e-3, "Pa s"));
        fluid.acceleration =
            is_driven.then(|| [QuantitySpec::rounded(247.0, "m/s2"), 0.into()].into());
        fluid.density(QuantitySpec::rounded(1e3, "kg/m3"))
    });
    let angle = QuantitySpec::rounded(30f64.to_radians().to_degrees(), "deg");
    let mut physics = TwoFluidsSpec::new(fluids, QuantitySpec::rounded(0.03, "N/m"))
        .wetting(WettingSpec::new("wetting", angle))
        .density_model(DensityModelSpec::Matched);
    physics.collision = is_driven.then(|| CollisionSpec::Trt(TrtSpec::default()));
    let mut domain = DomainSpec::default().spacing(QuantitySpec::rounded(5e-6, "m"));
    domain.periodic = is_driven.then(|| vec![AxisSpec::X]);
    CaseSpec::new(domain, PhysicsSpec::TwoFluids(physics))
        .solid(image)
        .run(RunSpec::default().steps(steps).time_step(QuantitySpec::rounded(time_step, "s")))
}

/// The case of each study that a release has stored, by the name of its folder.
fn studies() -> [(&'static str, CaseSpec); 3] {
    let image = ImageSpec::new("slits.raw").pore("0").connected(AxisSpec::X);
    let buffered =
        |behind| image.clone().margin([MarginSpec::Ends(5, behind), MarginSpec::Both(0)]);
    let [inlet_face, outlet_face] = AxisSpec::X.faces();
    let (inlet, invader) =
        (InletSpec::default().fluid("nonwetting"), StateSpec::default().fluid("nonwetting"));
    let front = ShapeSpec::half_space([QuantitySpec::rounded(7.0 * 5e-6, "m"), 0.into()], [1, 0]);

    let steps = (0u64..).zip([495.0, 1050.0, 2220.0]).flat_map(|(point, pressure)| {
        [(point * 200_000 + 300, pressure), ((point + 1) * 200_000, pressure)]
    });
    let series = SeriesSpec::new([(0, 0.0)].into_iter().chain(steps))
        .time_unit(QuantitySpec::rounded(5e-7, "s"))
        .unit("1 Pa");
    let drainage = displacement(buffered(0), 600_000, 5e-7, false)
        .boundary(inlet_face, inlet.clone().pressure(series).rule(RuleSpec::AntiBounceBack))
        .boundary(outlet_face, PorousPlateSpec::new("wetting"))
        .initial([invader.clone().shape(front.clone())]);

    let inlet = inlet.mean_speed(QuantitySpec::rounded(0.03, "m/s")).profile(ProfileSpec::Uniform);
    let flood = displacement(buffered(5), 8022, 3.8e-7, false)
        .boundary(inlet_face, inlet.ramp(QuantitySpec::rounded(300.0 * 3.8e-7, "s")))
        .boundary(outlet_face, OutletSpec::default())
        .initial([invader.clone().shape(front)]);

    let relperm = displacement(image.mirror(AxisSpec::X), 200_000, 4.5e-7, true)
        .initial([invader.saturation(0.15).along(AxisSpec::X)]);
    [("drainage", drainage), ("flood", flood), ("relperm", relperm)]
}

/// One fluid, with the kinds of value that the studies lack.
fn channel() -> CaseSpec {
    let fluid = SinglePhaseSpec::new(0.1)
        .acceleration([1e-7, -2.0, 0.0])
        .lattice(LatticeSpec::D3Q19)
        .collision(CollisionSpec::Mrt(RatesSpec::default().bulk_rate(1.1)));
    let rod = ShapeSpec::cylinder([8, 8, 8], [0, 0, 1], 2, Some(4.into()));
    let hollow = vec![ShapeSpec::sphere([20, 8, 8], 4), ShapeSpec::cuboid([0; 3], [20, 8, 8])];
    let output = OutputSpec::default()
        .formats([FormatSpec::Npz])
        .probes([("b", [1, 2, 3]), ("a “quoted”\n", [3, 2, 1])])
        .observers([("exit", RawRon::new("Section(axis: X, at: 30) // the end").unwrap())]);
    CaseSpec::new(DomainSpec::default().size([32, 16, 16]), PhysicsSpec::SinglePhase(fluid))
        .solid(WettedSpec::new(ShapeSpec::Union(vec![rod])).name("rod"))
        .solid(ShapeSpec::Difference(hollow))
        .boundary(FaceSpec::YMax, WallSpec::default().velocity([0.01, 0.0, 0.0]))
        .boundary(FaceSpec::YMin, BoundarySpec::FreeSlip)
        .boundary(FaceSpec::XMin, InletSpec::default().mean_speed("0.01 * tanh(t/100)"))
        .boundary(FaceSpec::XMax, OutletSpec::default().pressure(0))
        .initial(StateSpec::default().velocity([0.01, 0.0, 0.0]))
        .run(RunSpec::default().steps(10).precision(PrecisionSpec::F64))
        .output(output)
}

#[test]
fn the_studies_have_the_leaves_of_the_cases_that_a_release_stored() {
    let runs = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/releases/04e3608/runs");
    for (study, case) in studies() {
        let stored = std::fs::read_to_string(format!("{runs}/{study}/case.ron")).unwrap();
        let mut stored = Document::parse(study, stored).unwrap();
        stored.set("solids.0.path=slits.raw").unwrap();
        assert_eq!(leaves(&case), stored.leaves(), "{study}");
    }
}

#[test]
fn the_keys_of_an_image_keep_their_order() {
    let image = ImageSpec::new(r"C:\a.raw")
        .refine(2)
        .contact_angles([("9", "40 deg"), ("10..12", "1 rad")])
        .crop("0:2,0:2")
        .key("a")
        .byte_order(ByteOrderSpec::Big)
        .sample_type(SampleTypeSpec::I16)
        .size([4, 5, 1]);
    let text = r#"Image(path: "C:\\a.raw", size: (4, 5, 1), sample_type: I16, byte_order: Big,
        key: "a", crop: "0:2,0:2", contact_angles: {"9": "40 deg", "10..12": "1 rad"}, refine: 2)"#;
    assert_eq!(leaves(&ShapeSpec::from(image)), leaves_of(text));
}

#[test]
fn numbers_have_the_digits_that_rust_displays() {
    for value in [0.0, -0.0, 1.0, -3.0, 0.1 + 0.2, 1e-9, 1.234e18, -1e19, 1e19, 1e300, 5e-324] {
        assert_eq!(leaves(&QuantitySpec::from(value)), leaves_of(&value.to_string()), "{value}");
    }
    assert_eq!(QuantitySpec::new(0.1 + 0.2, "m"), "0.30000000000000004 m".into());
    assert_eq!(QuantitySpec::rounded(0.1 + 0.2, "m"), "0.3 m".into());
    assert_eq!(QuantitySpec::rounded(999_999.999_999_9, "Pa"), "1e6 Pa".into());
}

#[test]
fn every_case_comes_back_from_ron() {
    let terse = Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES;
    let others = [channel(), CaseSpec::default().initial(StateSpec::default())];
    for case in studies().map(|(_, case)| case).into_iter().chain(others) {
        for extensions in [Extensions::empty(), terse] {
            let options = ron::Options::default().with_default_extension(extensions);
            let text = options.to_string(&case).unwrap();
            assert_eq!(options.from_str(&text), Ok(case.clone()), "{text}");
        }
    }
}

#[test]
fn a_case_is_written_as_tidy_ron_below_its_comment() {
    let document = Document::from_serde("case", &channel()).unwrap();
    let text = document.to_ron_with_comment("A channel.\r\n\nIts comment\rhas four lines.");
    assert_eq!(leaves_of(&text), document.leaves());
    insta::assert_snapshot!(text);
}

fn read(case: &impl Serialize, overrides: &[&str]) -> Result<sample::Case, String> {
    let mut document = Document::from_serde("built", case).map_err(|it| it.to_string())?;
    overrides.iter().for_each(|assignment| document.set(assignment).unwrap());
    let reader = Reader::new(document);
    reader.finish(sample::case(&reader)).map_err(|report| report.to_string())
}

fn lattice_case<P>(physics: P) -> CaseSpec<P> {
    CaseSpec::new(DomainSpec::default().size([128, 128]), physics)
        .run(RunSpec::default().steps(100_000))
}

#[test]
fn a_reader_takes_a_built_case_as_it_takes_the_file() {
    let (expected, _) = sample::read(sample::LATTICE, &[]).unwrap();
    let solids = ["solids.0=Circle(radius: 3)"];
    let typed = PhysicsSpec::SinglePhase(SinglePhaseSpec::new(0.0128));
    assert_eq!(read(&lattice_case(typed), &solids).as_ref(), Ok(&expected));
    let raw = RawRon::new("SinglePhase(viscosity: 0.0128)").unwrap();
    assert_eq!(read(&lattice_case(raw), &solids).as_ref(), Ok(&expected));

    #[derive(Serialize)]
    struct Viscosity(f64);
    #[derive(Serialize)]
    enum Own {
        SinglePhase { viscosity: Option<Viscosity>, density: Option<f64> },
    }
    let own = Own::SinglePhase { viscosity: Some(Viscosity(0.0128)), density: None };
    assert_eq!(read(&lattice_case(own), &solids), Ok(expected));
}

#[test]
fn mistakes_in_a_built_case_point_into_its_text() {
    let with = |viscosity: f64| {
        let physics = PhysicsSpec::SinglePhase(SinglePhaseSpec::new(viscosity));
        read(&lattice_case(physics), &[]).unwrap_err()
    };
    let report = with(-1.0);
    assert!(
        report.contains("built:3:") && report.contains("SinglePhase(viscosity: -1)"),
        "{report}"
    );
    assert!(with(f64::NAN).contains("must be a number"));
    assert!(RawRon::new("Wall(").unwrap_err().to_string().contains("never closed"));
    assert!(read(&BTreeMap::from([((1, 2), 3)]), &[]).unwrap_err().contains("expected a key"));
}
