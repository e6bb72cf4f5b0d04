//! A case type that uses every part of the reader.

use lbm_case::{Dimension as D, Document, Formula, Literal, Read, Reader, Record, Report, Value};

pub(crate) const PHYSICAL: &str = r#"#![enable(implicit_some)]
// Water between plates.
Case(
    domain: (size: ("2 mm", "0.4 mm"), spacing: Some("10 um")), /* a /* nested */ comment */
    physics: SinglePhase(viscosity: "1 mPa s", collision: Trt()),
    boundaries: {XMin: Inlet(speed: "15 mm/s * 4*y*(0.4 mm - y)/(0.4 mm)^2")},
    solids: [Union(Circle(radius: "50 µm"), Image(path: r"C:\scans\a.tif"))],
    run: (steps: 1e5, angle: "30deg"),
    probes: {"up.stream": ("0.6 mm", 0), down: ("1.6 mm", "0.2 mm"),},
)
"#;

pub(crate) const LATTICE: &str = "Case(
    domain: (size: (128, 128)),
    physics: SinglePhase(viscosity: 0.0128),
    solids: [Circle(radius: 3)],
    run: (steps: 100_000),
)
";

#[derive(Debug, PartialEq)]
pub(crate) struct Case {
    pub size: [f64; 3],
    pub spacing: Option<f64>,
    pub viscosity: (f64, D),
    pub density: f64,
    pub magic: Option<f64>,
    pub boundaries: Vec<(usize, Boundary)>,
    pub solids: Vec<Solid>,
    pub steps: Option<u32>,
    pub time_step: Option<f64>,
    pub angle: f64,
    pub verbose: bool,
    pub probes: Vec<(String, [f64; 3])>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Boundary {
    Wall([f64; 3]),
    Inlet(Formula),
}

#[derive(Debug, PartialEq)]
pub(crate) enum Solid {
    Circle(f64),
    Image(String),
    Union(Vec<Solid>),
}

type Variants<'t, T> = &'t [(&'t str, fn(Record) -> Read<T>)];

fn boundary(value: Value) -> Read<Boundary> {
    const KINDS: Variants<Boundary> = &[
        ("Wall", |keys| keys.or("velocity", "(0, 0)").vector(2, D::VELOCITY).map(Boundary::Wall)),
        ("Inlet", |keys| keys.required("speed").formula(D::VELOCITY).map(Boundary::Inlet)),
    ];
    let (read, keys) = value.named_by_default("Wall").variant(KINDS)?;
    read(keys)
}

fn solid(value: Value) -> Read<Solid> {
    const KINDS: Variants<Solid> = &[
        ("Circle", |keys| {
            keys.required("radius").positive().quantity(D::LENGTH).map(Solid::Circle)
        }),
        ("Image", |keys| keys.required("path").text().map(Solid::Image)),
        ("Union", |keys| keys.arguments(solid).map(Solid::Union)),
    ];
    let (read, keys) = value.variant(KINDS)?;
    read(keys)
}

fn physics(value: Value) -> Read<((f64, D), f64, Option<f64>)> {
    const COLLISIONS: Variants<Option<f64>> =
        &[("Bgk", |_| Ok(None)), ("Trt", |keys| keys.or("magic", "\"3/16\"").number().map(Some))];
    let ((), keys) = value.variant(&[("SinglePhase", ())])?;
    let either = [D::KINEMATIC_VISCOSITY, D::DYNAMIC_VISCOSITY];
    let viscosity = keys.required("viscosity").positive().quantity_of(&either);
    let density = keys.or("density", Literal::quantity(998.2, D::DENSITY)).quantity(D::DENSITY);
    let magic = keys.or("collision", "Trt").variant(COLLISIONS).and_then(|(read, keys)| read(keys));
    Ok((viscosity?, density?, magic?))
}

pub(crate) fn case(reader: &Reader) -> Read<Case> {
    let keys = reader.root().record();
    let domain = keys.required("domain").record();
    let size = domain.required("size").positive().vector(None, D::LENGTH);
    let spacing = domain.optional("spacing", |v| v.positive().quantity(D::LENGTH));
    let physics = physics(keys.required("physics"));
    let boundaries = keys.or("boundaries", "{}").map(|face, value| {
        let (face, kind) = (face.choice(&[("XMin", 0), ("YMax", 3)]), boundary(value));
        Ok((face?, kind?))
    });
    let solids = keys.or("solids", "[]").list(solid);
    let run = keys.required("run").record();
    let has_end = run.require_any(&["steps", "time"]).and(run.exclusive(&["steps", "time"]));
    let steps = run.optional("steps", |v| v.integer());
    let time_step = run.optional("time_step", |v| v.quantity(D::TIME));
    let angle = run.or("angle", 0).within(0.0..=std::f64::consts::PI).angle();
    let verbose = run.or("verbose", false).boolean();
    let probes =
        keys.or("probes", "{}").map(|name, at| Ok((name.text()?, at.vector(2, D::LENGTH)?)));
    has_end?;
    let (viscosity, density, magic) = physics?;
    Ok(Case {
        size: size?,
        spacing: spacing?,
        viscosity,
        density,
        magic,
        boundaries: boundaries?,
        solids: solids?,
        steps: steps?,
        time_step: time_step?,
        angle: angle?,
        verbose: verbose?,
        probes: probes?,
    })
}

pub(crate) fn read(text: impl AsRef<[u8]>, overrides: &[&str]) -> Result<(Case, Reader), Report> {
    let mut document = Document::parse("case.ron", text)?;
    for assignment in overrides {
        document.set(assignment)?;
    }
    let reader = Reader::new(document);
    Ok((reader.finish(case(&reader))?, reader))
}

/// Checks that the printed case is valid RON, reads to the same values, and prints the same again.
pub(crate) fn assert_round_trip(case: &Case, reader: &Reader) {
    let printed = reader.to_ron();
    ron::from_str::<ron::Value>(&printed).unwrap_or_else(|error| panic!("{error}\n{printed}"));
    let (again, reader) = read(&printed, &[]).unwrap_or_else(|error| panic!("{error}\n{printed}"));
    assert_eq!(format!("{again:?}"), format!("{case:?}"));
    assert_eq!(reader.to_ron(), printed);
}
