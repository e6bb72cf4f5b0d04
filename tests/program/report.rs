//! Reports, animations and shaded pictures.

use std::fs;
use std::io::Cursor;

use crate::desk::Desk;

const POST: &str = r#"Case(domain: (size: ("0.6 mm", "0.1 mm"), spacing: "10 um"),
    physics: SinglePhase(viscosity: "1 mPa s"),
    solids: [Circle(centre: ("0.2 mm", "0.05 mm"), radius: "20 um")],
    boundaries: {XMin: Inlet(mean_speed: "10 mm/s"), XMax: Outlet(pressure: "0 Pa")},
    run: (steps: 300, until_steady: 1e-5), output: (every: 100, series_every: 10))"#;

/// The width and the pixels of each image in a PNG file.
fn images(desk: &Desk, name: &str) -> Vec<(usize, Vec<[u8; 3]>)> {
    let decoder = png::Decoder::new(Cursor::new(fs::read(desk.path(name)).unwrap()));
    let mut reader = decoder.read_info().unwrap();
    let count = 1 + reader.info().animation_control.map_or(0, |it| it.num_frames);
    let next = |_| {
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        (reader.next_frame(&mut bytes).unwrap().width as usize, bytes.as_chunks().0.to_vec())
    };
    (0..count).map(next).collect()
}

/// What a report says before it tells how long the run took.
pub(crate) fn findings(desk: &Desk, folder: &str) -> String {
    desk.read(&format!("{folder}/report.html")).split("<h2>Computation").next().unwrap().into()
}

#[test]
fn a_report_holds_the_whole_run_and_is_the_same_after_a_restart() {
    let desk = Desk::with_case(POST);
    let summary = desk.json("run in.ron --out whole");
    let report = desk.read("whole/report.html");
    let speed = report.split("<dt>max_speed</dt><dd>").nth(1).unwrap().split_once(" m/s<").unwrap();
    crate::assert_close(
        speed.0.parse().unwrap(),
        crate::number(&summary["results"]["max_speed"]),
        1e-5,
    );
    let version = format!("lbm {}", env!("CARGO_PKG_VERSION"));
    for part in [
        "60 × 10 cells",
        "Reynolds number",
        "before it was steady",
        "<figcaption>max_speed [m/s]",
        "Ginzburg",
        &version,
    ] {
        assert!(report.contains(part), "{part}");
    }
    assert_eq!(report.matches("src=\"data:image/png").count(), 8);
    assert_eq!(report.matches("src=").count() + report.matches("href=").count(), 8);

    desk.json("run in.ron --out cut --set run.steps=200");
    // A run that is killed leaves pictures from beyond its checkpoint.
    fs::copy(desk.path("cut/speed_00000200.png"), desk.path("cut/speed_00000900.png")).unwrap();
    desk.write("cut/.lbm-files", desk.read("cut/.lbm-files") + "\nspeed_00000900.png");
    desk.json("run in.ron --out cut --resume");
    assert!(findings(&desk, "cut") == findings(&desk, "whole"));
    assert!(desk.read("cut/report.html").contains("resumed at step 200"));

    let frames = images(&desk, "cut/speed_animated.png");
    assert_eq!(frames.len(), 5);
    for ((width, frame), step) in frames.iter().zip([300, 0, 100, 200, 300]) {
        let (own_width, own) = &images(&desk, &format!("whole/speed_{step:08}.png"))[0];
        let mut rows = frame.chunks(*width).zip(own.chunks(*own_width));
        assert!(rows.all(|(row, own)| row.starts_with(own)), "{step}");
    }
}

#[test]
fn a_sweep_s_report_has_its_plot_and_every_point() {
    let desk = Desk::new();
    let sweep = "sweep single-phase/channel --threads 1 --set output.pictures=false --out out";
    desk.lbm(&format!("{sweep} --vary physics.tau=1.2,-1")).exits(2);
    let report = desk.read("out/report.html");
    for part in [
        "1 of 2 points succeeded",
        "<td>1.2</td><td>finished",
        "<td>-1</td><td>refused",
        "At -1: ",
        "alt=\"sweep.png\"",
    ] {
        assert!(report.contains(part), "{part}");
    }
    assert!(!desk.read("out/point_1.2/report.html").contains("<h2>Fields"));
}

#[test]
fn a_shaded_picture_shows_a_drop_within_a_pipe_but_not_an_empty_box() {
    let case = |radius: u8| {
        format!(
            r#"Case(domain: (size: (30, 22, 22), periodic: [X]), run: (steps: 1),
            physics: TwoFluids(fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0.01),
            solids: [Difference(HalfSpace(point: (99, 0, 0), normal: X), Cylinder(centre: (0, 11, 11), axis: X, radius: 10))],
            initial: [(fluid: "b", shape: Sphere(centre: (15, 11, 11), radius: {radius}))])"#
        )
    };
    let red_pixels = |radius| {
        let desk = Desk::with_case(&case(radius));
        desk.json("run in.ron --out out");
        let pixels = images(&desk, "out/3d_00000001.png").remove(0).1;
        pixels.iter().filter(|it| it[0] > it[1].saturating_add(50)).count() as f64
    };
    crate::assert_close(red_pixels(8) / red_pixels(6), 64.0 / 36.0, 0.1);

    let desk = Desk::with_case(
        "Case(domain: (size: (8, 8, 8)), physics: SinglePhase(viscosity: 0.1), run: (steps: 1))",
    );
    desk.json("run in.ron --out out");
    assert!(
        desk.path("out/speed_00000001.png").exists() && !desk.path("out/3d_00000001.png").exists()
    );
}

#[test]
fn a_drop_that_mirrors_cut_is_drawn_whole() {
    let picture = |size: &str, faces: &str, centre: &str| {
        let desk = Desk::with_case(&format!(
            r#"Case(domain: (size: {size}), boundaries: {{{faces}}}, run: (steps: 1),
            physics: TwoFluids(fluids: [(name: "a", viscosity: 0.1), (name: "b", viscosity: 0.1)], surface_tension: 0.01),
            initial: [(fluid: "b", shape: Sphere(centre: {centre}, radius: 6))])"#
        ));
        desk.json("run in.ron --out out");
        let (width, pixels) = images(&desk, "out/3d_00000001.png").remove(0);
        // The titles differ.
        pixels[50 * width..].to_vec()
    };
    let whole = picture("(24, 20, 22)", "", "(12, 10, 11)");
    let quarter = picture("(12, 10, 22)", "XMin: Mirror, YMax: Mirror", "(0, 10, 11)");
    assert!(whole.iter().any(|it| it[0] > it[1].saturating_add(50)));
    let is_alike = |(a, b): (&[u8; 3], &[u8; 3])| a[0].abs_diff(b[0]) < 8;
    assert!(whole.len() == quarter.len() && whole.iter().zip(&quarter).all(is_alike));
}

#[cfg(unix)]
#[test]
fn a_browser_shows_each_moment_and_names_as_text() {
    const NAME: &str = "</dt><img src=x onerror=alert(1)><script>&amp;'";
    let Some(mut browser) = crate::browser::Browser::start() else { return };
    let desk = Desk::new();
    let probe = format!(r#"probes: {{"{NAME}": ("0.4 mm", "0.05 mm")}}, every"#);
    desk.write("<u>&.ron", POST.replacen("every", &probe, 1));
    desk.json("run <u>&.ron --out out");
    // It needs no other file.
    fs::rename(desk.path("out/report.html"), desk.path("alone.html")).unwrap();
    browser.open(&format!("file://{}", desk.path("alone.html").display()));
    assert_eq!(browser.run("document.title + $('h1').textContent"), "<u>&.ron<u>&.ron");
    assert_eq!(
        browser.run("[$$('img').length, $$('script').length, $$('u').length].join()"),
        "8,1,0"
    );
    for kind in ["dt", "figcaption", "pre"] {
        let script = format!("$$('{kind}').some(it => it.textContent.includes({NAME:?}))");
        assert_eq!(browser.run(&script), true, "{kind}");
    }
    let visible = "$$('img').filter(it => it.offsetWidth > 0 && it.naturalWidth > 0).map(it => it.alt).join()";
    assert!(browser.run(visible).as_str().unwrap().starts_with("speed, step 300, t = "));
    browser.run("$('button[data-field=pressure]').click()");
    browser.set("input", "1");
    assert!(browser.run(visible).as_str().unwrap().starts_with("pressure, step 100, t = "));
    browser.photograph("report.png");
    browser.run("$('.play').click()");
    browser.wait_for("$('output').textContent.startsWith('step 0')");
}
