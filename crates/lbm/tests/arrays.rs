//! Images and starting fields that a program hands over as arrays, and cases that it builds as values.

use std::f64::consts::TAU;

use lbm::ndarray::{Array2, Array3};
use lbm::spec::{AxisSpec, CaseSpec, DomainSpec, ImageSpec, PhysicsSpec, RunSpec, SinglePhaseSpec};
use lbm::{
    CaseInput, Drainage, Error, Execution, Experiment, ImageSource, Permeability, Protocol, Quiet,
    Simulation,
};

fn simulation(input: CaseInput) -> Result<Simulation, Error> {
    Simulation::new(input.read()?.plan(&Execution::default())?)
}

/// Open from row 1 to row 12.
fn slit() -> Array2<bool> {
    Array2::from_shape_fn((14, 24), |(y, _)| (1..13).contains(&y))
}

#[test]
fn a_case_of_values_takes_its_image_from_an_array() {
    let fluid = SinglePhaseSpec::new(0.1).acceleration([1e-6, 0.0]);
    let case = CaseSpec::new(
        DomainSpec::default().periodic([AxisSpec::X]),
        PhysicsSpec::SinglePhase(fluid),
    )
    .solid(ImageSpec::new("slit").pore("1").crop("0:4,0:14"))
    .run(RunSpec::default().steps(2000));
    let input = CaseInput::spec("slit", &case).unwrap().image("slit", slit().view()).unwrap();
    let plan = input.read().unwrap().plan(&Execution::default()).unwrap();
    assert_eq!(plan.overview().size, [4, 14, 1]);
    let k = plan.run(None, &Quiet).unwrap().readings.get("permeability").unwrap();
    assert!((k / (12_f64.powi(3) / 12.0 / 14.0) - 1.0).abs() < 5e-3, "{k}");
}

#[test]
fn studies_give_for_an_array_what_they_give_for_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut of_file = ImageSource::new(folder.path().join("slit_24x14.raw"));
    std::fs::write(&of_file.path, Vec::from_iter(slit().iter().map(|&it| u8::from(it)))).unwrap();
    of_file.pore = Some("1".parse().unwrap());
    let results = [of_file, ImageSource::of_array(slit().view()).unwrap()].map(|image| {
        let k = Permeability::new(image.clone()).run(&Execution::default(), None, &Quiet).unwrap();
        let mut drainage = Drainage::new(Experiment::new(image));
        (drainage.experiment.voxel, drainage.experiment.max_steps) = (Some(5e-6), Some(600));
        drainage.protocol = Protocol::Steps { pressures: vec![1500.0], imbibes: false };
        let curve = drainage.run(&Execution::default(), None, &Quiet).unwrap();
        (k.axes["x"].k_voxel2, curve.points[0].wetting_saturation)
    });
    assert_eq!(results[0], results[1]);
    assert!(results[0].0 > 10.0 && results[0].1 < 0.99, "{results:?}");
}

/// It takes the file away as soon as the first steps begin.
struct Remover(std::path::PathBuf);

impl lbm::Monitor for Remover {
    fn begin(&self, _: &str, _: u64, _: Option<u64>) {
        let _ = std::fs::remove_file(&self.0);
    }
}

#[test]
fn a_study_reads_its_image_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut image = ImageSource::new(folder.path().join("slit_24x14.raw"));
    let labels = slit()
        .indexed_iter()
        .map(|((y, _), &is_pore)| if is_pore { 0 } else { 1 + y as u8 / 7 })
        .collect::<Vec<u8>>();
    std::fs::write(&image.path, labels).unwrap();
    image.pore = Some("0".parse().unwrap());
    let (remover, mut relperm) =
        (Remover(image.path.clone()), lbm::Relperm::new(Experiment::new(image)));
    (relperm.experiment.max_steps, relperm.saturations) = (Some(100), vec![0.7, 0.3]);
    relperm.experiment.label_angles = vec![("2".parse().unwrap(), 1.0)];
    assert_eq!(relperm.run(&Execution::default(), None, &remover).unwrap().points.len(), 2);
    assert!(!remover.0.exists());
}

const BOX: &str = r#"Case(domain: (size: ("3.2 mm", "1.6 mm"), spacing: "0.1 mm", periodic: [X, Y]), physics: PHYSICS)"#;
const WARM: &str = r#"SinglePhase(viscosity: "1 mPa s", heat: (diffusivity: "5e-7 m2/s", heat_capacity: "4000 J/kg/K"))"#;
const PAIR: &str = r#"TwoFluids(fluids: [(name: "a", viscosity: "1 mPa s"), (name: "b", viscosity: "1 mPa s")], surface_tension: "0.1 mN/m")"#;

fn input(physics: &str) -> CaseInput {
    CaseInput::text("box", &BOX.replace("PHYSICS", physics))
}

fn wave(x: usize) -> f64 {
    (TAU * (x as f64 + 0.5) / 32.0).sin()
}

#[test]
fn waves_from_arrays_decay_at_their_exact_rates() {
    let velocity = Array3::from_shape_fn((16, 32, 2), |(_, x, axis)| 0.02 * wave(x) * axis as f64);
    // Its memory is in the other order.
    let temperature =
        Array2::from_shape_fn((32, 16), |(x, _)| 300.0 + 5.0 * wave(x)).reversed_axes();
    let input = input(WARM)
        .initial_field("velocity", velocity.view())
        .initial_field("temperature", temperature.view());
    let mut simulation = simulation(input).unwrap();
    assert!(
        simulation.overview().time_step * 0.02 / 1e-4 <= 0.05,
        "the time step follows the array's speed"
    );
    simulation.step(800).unwrap();
    let decay = |diffusivity: f64| {
        (-diffusivity * (TAU / 3.2e-3).powi(2) * simulation.time()).exp() * wave(7)
    };
    let exact = [0.02 * decay(1e-6), 5.0 * decay(5e-7)];
    let found = [
        simulation.field("velocity").unwrap()[[3, 7, 1]],
        simulation.field("temperature").unwrap()[[3, 7]] - 300.0,
    ];
    assert!(
        found.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < 0.01),
        "{found:?} {exact:?}"
    );
}

#[test]
fn two_fluids_start_from_the_share_and_the_pressure_of_arrays() {
    let share = Array2::from_shape_fn((16, 32), |(_, x)| 0.5 + 0.5 * (4.0 * wave(x)).tanh());
    let pressure = Array2::from_shape_fn((16, 32), |(_, x)| 1e5 + 0.1 * wave(x));
    let input =
        input(PAIR).initial_field("b", share.view()).initial_field("pressure", pressure.view());
    let mut simulation = simulation(input).unwrap();
    for (name, given) in [("b", share), ("pressure", pressure)] {
        let difference = simulation.field(name).unwrap() - given;
        assert!(difference.iter().all(|it| it.abs() < 1e-5), "{name}");
    }
}

#[test]
fn an_array_that_would_have_no_effect_or_does_not_fit_is_refused() {
    let (fitting, turned) = (Array2::<f64>::zeros((16, 32)), Array2::<f64>::zeros((32, 16)));
    for (physics, name, array, words) in [
        (PAIR, "temperature", &fitting, "it takes `b`, `pressure`, `velocity`"),
        (WARM, "temperature", &turned, "has the shape [32, 16], but the domain needs [16, 32]"),
        (WARM, "velocity", &fitting, "needs [16, 32, 2]"),
        (PAIR, "b", &(&fitting + 2.0), "between 0 and 1"),
        (PAIR, "b", &(&fitting + f64::NAN), "not finite"),
    ] {
        let error =
            input(physics).initial_field(name, array.view()).read().err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn the_library_names_its_own_settings_and_no_flags() {
    let labels = ImageSource::of_array(slit().mapv(u8::from).view()).unwrap();
    let error =
        Permeability::new(labels).run(&Execution::default(), None, &Quiet).unwrap_err().to_string();
    assert!(error.contains("with `ImageSource::pore`") && !error.contains("--"), "{error}");
}
