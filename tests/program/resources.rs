//! Limits on memory, on threads and on what a case may hold.

#[cfg(target_os = "linux")]
use std::process::{Command, Stdio};

use crate::desk::Desk;
#[cfg(target_os = "linux")]
use crate::{desk::Outcome, number};

fn case_with(keys: &str) -> String {
    format!("Case(domain: (size: (64, 64)), physics: SinglePhase(tau: 1), run: (steps: 1), {keys})")
}

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",\n")
}

#[test]
fn too_many_probes_solids_or_parts_are_refused_with_the_limit() {
    let circles = repeated(100_001, |_| "Circle(centre: (9, 9), radius: 2)".into());
    let probes = repeated(100_001, |number| format!("\"p{number}\": (9, 9)"));
    for (keys, cause) in [
        (format!("output: (probes: {{\n{probes}}})"), "100001 probes, and the limit is 100000"),
        (format!("solids: [\n{circles}]"), "100001 solids, and the limit is 100000"),
        (format!("solids: [Union(\n{circles})]"), "100001 parts, and the limit is 100000"),
    ] {
        let refusal = Desk::with_case(&case_with(&keys)).lbm("check in.ron").exits(2).stderr;
        assert!(refusal.contains(cause) && refusal.len() < 10_000, "{refusal:.500}");
    }
}

#[test]
fn grains_that_cannot_reach_their_porosity_are_refused_with_the_limit() {
    let desk = Desk::with_case(&case_with("solids: [Grains(radius: 3, gap: 0, porosity: 0.2)]"));
    let refusal = desk.lbm("check in.ron").exits(2).stderr;
    assert!(refusal.contains("limit of 100000000 attempts"), "{refusal}");
}

#[test]
fn a_union_of_circles_is_the_same_wall_as_the_circles_one_by_one() {
    let circles = repeated(16, |at| {
        format!("Circle(centre: ({}.3, {}.6), radius: 5)", at % 4 * 16, at / 4 * 16)
    });
    let [apart, joined] = [circles.clone(), format!("Union({circles})")].map(|solids| {
        let case = format!(
            r#"Case(domain: (size: (64, 64), periodic: [X, Y]), solids: [{solids}], run: (steps: 20),
                physics: SinglePhase(tau: 1, walls: Interpolated, acceleration: (1e-5, 0)),
                output: (pictures: false, observers: {{"wall": Wall()}}))"#
        );
        Desk::with_case(&case).json("run in.ron")["results"].clone()
    });
    assert_eq!(apart, joined);
    crate::assert_close(crate::number(&apart["wall"]["area"]), 160.0 * std::f64::consts::PI, 0.02);
}

/// Runs the program from a shell, after `prefix`.
#[cfg(target_os = "linux")]
fn in_shell(desk: &Desk, prefix: &str, arguments: &str) -> Outcome {
    let (mut shell, line) = (Command::new("sh"), format!("{prefix} \"$0\" {arguments}"));
    shell.args(["-c", &line, env!("CARGO_BIN_EXE_lbm")]).current_dir(desk.path(""));
    shell.env_remove("RAYON_NUM_THREADS").output().unwrap().into()
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_the_address_space_is_seen_and_named() {
    let desk = Desk::with_case(&case_with("output: (pictures: false)"));
    let image = desk.write_image([40; 3], |[_, y, _]| y > 9);
    std::fs::File::create(desk.path("large_500x500x400.raw"))
        .unwrap()
        .set_len(100_000_000)
        .unwrap();
    for limit in ["ulimit -v", "ulimit -d"] {
        let lbm = |arguments: &str| in_shell(&desk, &format!("{limit} 300000; exec"), arguments);
        let large = "in.ron --set 'domain.size=(3000,3000)'";
        let plan = lbm(&format!("check {large} --json")).exits(0).json();
        assert!(plan["fits"] == false && plan["warnings"].to_string().contains(limit), "{plan}");
        for command in [format!("run {large}"), format!("permeability {image} --pore 0 --refine 4")]
        {
            let refusal = lbm(&format!("{command} --out refused")).exits(2).stderr;
            assert!(refusal.contains(limit) && !desk.path("refused").exists(), "{refusal}");
        }
        let refusal = lbm("inspect large_500x500x400.raw --pore 0").exits(2).stderr;
        assert!(refusal.contains("need 300 MB of memory"), "{refusal}");
        // With an arena of its own for each, these threads alone would pass the limit.
        lbm("run in.ron --set 'domain.size=(700,700)' --threads 12 --out fits --force").exits(0);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn by_default_there_is_a_thread_for_each_cpu_of_the_job() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|it| it.strip_prefix("Cpus_allowed_list:")).unwrap();
    let first = allowed.trim().split([',', '-']).next().unwrap();
    let (desk, prefix) = (Desk::with_case(&case_with("")), format!("exec taskset -c {first}"));
    let plan = in_shell(&desk, &prefix, "check in.ron --json").exits(0).json();
    assert!(plan["engine"].as_str().unwrap().contains("on 1 thread,"), "{plan}");
}

/// The most threads that a command is seen with, and its peak of resident memory.
#[cfg(target_os = "linux")]
fn watch(mut command: Command) -> (u64, u64) {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut most = [0; 2];
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        for (most, key) in most.iter_mut().zip(["Threads:", "VmHWM:"]) {
            let value =
                status.lines().find_map(|it| it.strip_prefix(key)?.split_whitespace().next());
            *most = value.map_or(*most, |it| it.parse::<u64>().unwrap().max(*most));
        }
        std::thread::sleep(std::time::Duration::from_micros(300));
    }
    assert!(matches!(child.wait().unwrap().code(), Some(0 | 4)), "{command:?}");
    (most[0], 1024 * most[1])
}

#[test]
#[cfg(target_os = "linux")]
fn the_number_of_threads_bounds_the_whole_command() {
    let desk = Desk::new();
    let image = desk.write_image([48; 3], |[x, y, z]| (x / 6 + y / 6 + z / 6) % 4 > 0);
    for arguments in [
        "run porous-media/drainage --set run.time=None --set run.steps=2 --out run".into(),
        "sweep porous-media/drainage --set run.time=None --vary run.steps=1,2 --out sweep".into(),
        format!("permeability {image} --pore 0 --axis x --max-steps 20 --out k"),
    ] {
        let mut command = desk.command(&format!("{arguments} --threads 1"));
        // Any pool that ignores the flag has this many.
        command.env("RAYON_NUM_THREADS", "40");
        let threads = watch(command).0;
        assert!((2..10).contains(&threads), "{threads} threads in {arguments}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_peak_of_a_rock_with_a_wall_is_what_check_says() {
    let desk = Desk::with_case(
        r#"Case(domain: (size: (96, 96, 96), periodic: [X, Y, Z]), solids: [Grains(radius: 7, porosity: 0.4)],
            physics: SinglePhase(tau: 1, walls: Interpolated), run: (steps: 1), output: (observers: {"wall": Wall()}))"#,
    );
    let estimate = number(&desk.json("check in.ron")["memory_bytes"]);
    crate::assert_close(watch(desk.command("run in.ron")).1 as f64, estimate, 0.25);
}
