//! Good cases: values, overrides and printing.

use lbm_case::{Dimension as D, Document, Formula, Literal, Severity, Units};

use crate::sample::{Boundary, LATTICE, PHYSICAL, Solid, assert_round_trip, read};

#[test]
fn a_physical_case_reads_into_si_and_prints_its_defaults() {
    let (mut case, reader) = read(PHYSICAL, &[]).unwrap();
    assert_eq!(reader.units(), Units::Physical);
    assert_eq!((case.size, case.spacing), ([2e-3, 4e-4, 0.0], Some(1e-5)));
    assert_eq!(case.viscosity, (1e-3, D::DYNAMIC_VISCOSITY));
    assert_eq!((case.density, case.magic, case.steps), (998.2, Some(0.1875), Some(100_000)));
    assert_eq!(case.probes[0], ("up.stream".into(), [6e-4, 0.0, 0.0]));

    reader.fill("run.time_step", Literal::quantity(1e-4 / 3.0, D::TIME));
    reader.fill("solids.0.1.path", Literal::text("/scans/“a”.tif"));
    case.time_step = Some(1e-4 / 3.0);
    case.solids =
        vec![Solid::Union(vec![Solid::Circle(5e-5), Solid::Image("/scans/“a”.tif".into())])];
    assert_round_trip(&case, &reader);
    insta::assert_snapshot!(reader.to_ron());
}

#[test]
fn overrides_reach_and_create_every_kind_of_place() {
    let overrides = [
        "run.steps=300",
        "domain.size.1=64",
        "physics.viscosity=1/6",
        "physics.collision=Bgk",
        "boundaries.YMax.velocity=(0.05,0)",
        "boundaries.XMin=Inlet(speed: min(t/100, 1))",
        "solids.0.radius=4",
        "solids.1=Image(path: rock)",
        "solids.2=Image",
        "solids.2.path=C:\\my scans\\a,b.tif",
        "probes.\"a.b\"=(1, 2)",
    ];
    let (case, reader) = read(LATTICE, &overrides).unwrap();
    assert_eq!((case.steps, case.size[1], case.magic), (Some(300), 64.0, None));
    assert_eq!(case.viscosity, (1.0 / 6.0, D::KINEMATIC_VISCOSITY));
    let ramp = Formula::parse("min(t/100, 1)", D::NONE, Units::Lattice).unwrap();
    assert_eq!(
        case.boundaries,
        [(3, Boundary::Wall([0.05, 0.0, 0.0])), (0, Boundary::Inlet(ramp))]
    );
    let image = |path: &str| Solid::Image(path.into());
    assert_eq!(case.solids, [Solid::Circle(4.0), image("rock"), image("C:\\my scans\\a,b.tif")]);
    assert_eq!(case.probes, [("a.b".into(), [1.0, 2.0, 0.0])]);
    assert_round_trip(&case, &reader);
}

#[test]
fn overrides_need_no_quotes() {
    for assignment in
        ["physics.viscosity=\"2 mPa s\"", "physics.viscosity = 2 mPa s", "physics.viscosity=2cP"]
    {
        assert_eq!(read(PHYSICAL, &[assignment]).unwrap().0.viscosity.0, 2e-3);
    }
    let (case, reader) =
        read(PHYSICAL, &["domain.size=(1 mm,2mm)", "boundaries.XMin=None"]).unwrap();
    assert_eq!((case.size, case.boundaries.len()), ([1e-3, 2e-3, 0.0], 0));
    assert_round_trip(&case, &reader);
}

#[test]
fn text_from_a_word_processor_reads_like_the_clean_file() {
    let clean = PHYSICAL.replace("Some(\"10 um\")", "\"1e-5 m\"");
    let typed = (clean.replace("\"2 mm\"", "“2\u{A0}mm”").replace("\"0.4 mm\"", "\"0.4 mm”"))
        .replace("1e-5", "1e−5")
        .replace("mm - y", "mm – y")
        .replace("    ", "\t\u{A0}")
        .replace('\n', "\r\n");
    assert_eq!(read(typed, &[]).unwrap().0, read(clean, &[]).unwrap().0);
}

#[test]
fn valid_ron_reads_like_its_plain_spelling() {
    let plain = read(LATTICE, &[]).unwrap().0;
    for text in [
        LATTICE.replace("(128, 128)", "(128u32, 0x80_i64)").replace("0.0128", "1.28e-2f64"),
        LATTICE.replace("radius: 3", "r#radius: 3f32").replace("Circle", "r#Circle"),
        format!(
            "#![enable(\n  implicit_some, // ]\n  unwrap_newtypes,\n)]\n# ! [enable(implicit_some)]{LATTICE}"
        ),
        format!("#![type = \"a::B<[u8]>\"]\n{LATTICE}"),
    ] {
        ron::from_str::<ron::Value>(&text).unwrap();
        assert_eq!(read(&text, &[]).unwrap().0, plain, "{text}");
    }
    for path in ["a”, b", "5”)", "“a”: «b», ”"] {
        let text = LATTICE.replace("Circle(radius: 3)", &format!("Image(path: \"{path}\")"));
        assert_eq!(read(text, &[]).unwrap().0.solids, [Solid::Image(path.into())]);
    }
    let text = LATTICE.replace("run:", "probes: {-1: (1, 2), r#a.b: (3, 4)}, run:");
    let (case, reader) = read(text, &[]).unwrap();
    assert_eq!([&case.probes[0].0, &case.probes[1].0], ["-1", "a.b"]);
    assert_round_trip(&case, &reader);
}

#[test]
fn none_removes_any_key() {
    let plain = read(LATTICE, &[]).unwrap().0;
    for overrides in [
        &["physics.collision=None", "boundaries=None", "probes=None"][..],
        &["physics.collision=Bgk", "physics.collision=None"],
        &["physics.collision=Trt(magic: 0.25)", "physics.collision.magic=None"],
        &["solids.0=Circle(radius: 3, path: a)", "solids.0.path=None"],
        &["solids=[Image(path: a), Circle(radius: 3)]", "solids.0=None"],
    ] {
        let (case, reader) = read(LATTICE, overrides).unwrap();
        assert_eq!(case, plain, "{overrides:?}");
        assert_round_trip(&case, &reader);
    }
    for (assignment, cause) in
        [("physics.viscosity=None", "needs `viscosity`"), ("run.stops=None", "no key `stops`")]
    {
        assert!(read(LATTICE, &[assignment]).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn what_is_not_text_names_its_cause() {
    for (bytes, cause) in [
        (&b"II*\0\x08\0\0\0"[..], "binary"),
        (b"\xFF\xFEa\0b", "cut short"),
        (b"\xFF\xFE\0\0a\0\0\0", "UTF-32"),
        (b"(\0)\0", "UTF-16 without a byte-order mark"),
        (b"{\\rtf1 Case()}", "rich text"),
    ] {
        assert!(
            Document::parse("a.ron", bytes).unwrap_err().to_string().contains(cause),
            "{cause}"
        );
    }
}

#[test]
fn cross_checks_point_at_their_value_later() {
    let (_, reader) = read(LATTICE, &[]).unwrap();
    let span = reader.span_of("physics.viscosity");
    reader.warning(span, "τ is close to ½", "raise the viscosity");
    assert_eq!(reader.finish(Ok(())), Ok(()));
    let report = reader.report();
    let [warning] = report.diagnostics() else { panic!("{report}") };
    assert_eq!((warning.severity, warning.line, warning.column), (Severity::Warning, 3, 37));
    assert_eq!(warning.help.as_deref(), Some("raise the viscosity"));
    reader.error(span, "τ is ½", "");
    assert!(reader.finish(Ok(())).unwrap_err().has_errors());
}

#[test]
fn limits_are_refused_by_name() {
    let refusal = |text: String| Document::parse("case.ron", text).unwrap_err().to_string();
    assert!(refusal("(".repeat(100_000)).contains("nest at most 64"));
    assert!(refusal(" ".repeat(lbm_case::MAX_FILE_BYTES + 1)).contains("at most 4 MiB"));
    assert!(refusal(format!("({})", "a: 1,\n".repeat(151))).ends_with("and 50 more"));
}

#[test]
fn the_reference_cases_parse_and_print_as_valid_ron() {
    let Some(folder) = lbm_testing::shared("cases") else { return };
    for name in ["cavity.ron", "channel-si.ron", "drop.ron", "duct.ron"] {
        let text = std::fs::read_to_string(folder.join(name)).unwrap();
        let printed = Document::parse(name, &text).unwrap().to_ron();
        // `ron` tells `Trt()` from `Trt`.
        let expected = ron::from_str::<ron::Value>(&text.replace("()", "")).unwrap();
        assert_eq!(ron::from_str::<ron::Value>(&printed).unwrap(), expected, "{name}");
    }
}
