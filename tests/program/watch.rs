//! `lbm run --watch`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::desk::Desk;
use crate::restart::assert_same_results;

const DROP: &str = r#"Case(domain: (size: (28, 20, 16), periodic: [X]),
    physics: TwoFluids(fluids: [(name: "water", viscosity: 0.1), (name: "oil", viscosity: 0.1)],
        surface_tension: 0.01, acceleration: (1e-5, 0, 0)),
    initial: [(fluid: "oil", shape: Sphere(centre: (12, 10, 8), radius: 5))],
    run: (steps: 1e9), output: (series_every: 20, probes: {"<i>a</i>": (3, 3, 3)}))"#;

/// A run without an end, which is killed if a test fails.
struct Watched {
    process: Child,
    host: String,
    token: String,
}

impl Watched {
    fn start(desk: &Desk, flags: &str) -> Self {
        let mut command = desk.command(&format!("run in.ron --watch --quiet {flags}"));
        let mut process = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines =
            BufReader::new(process.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
        let address =
            lines.find_map(|line| Some(line.split_once("http://")?.1.to_owned())).unwrap();
        let (host, token) = address.trim_end_matches('/').split_once('/').unwrap();
        Self { process, host: host.into(), token: token.into() }
    }

    /// The status code and the body of the answer.
    fn send(&self, request: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        stream.write_all(format!("{request}\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_end(&mut answer).unwrap();
        let answer = String::from_utf8_lossy(&answer);
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn ask(&self, method: &str, name: &str) -> (u16, String) {
        self.send(&format!("{method} /{}/{name} HTTP/1.1\r\nHost: {}", self.token, self.host))
    }

    fn state_when(&self, query: &str, is_so: impl Fn(&Value) -> bool) -> Value {
        for _ in 0..6000 {
            let state = serde_json::from_str(&self.ask("GET", &format!("state{query}")).1).unwrap();
            if is_so(&state) {
                return state;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        panic!("the state stays {}", self.ask("GET", "state").1);
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
fn only_the_printed_address_is_served() {
    let desk = Desk::with_case(DROP);
    let run = Watched::start(&desk, "--out out --no-checkpoint");
    let (host, token) = (&run.host, &run.token);
    let port = host.strip_prefix("127.0.0.1:").unwrap();
    let (short, wrong) = (&token[..31], "0".repeat(32));
    let requests = [
        (200, format!("GET /{token}/ HTTP/1.1\r\nHost: localhost:{port}")),
        (403, format!("GET / HTTP/1.1\r\nHost: {host}")),
        (403, format!("GET /{short}/state HTTP/1.1\r\nHost: {host}")),
        (403, format!("POST /{wrong}/stop HTTP/1.1\r\nHost: {host}")),
        (403, format!("POST /{token}/stop HTTP/1.1\r\nHost: other.example:{port}")),
        (403, format!("POST /{token}/stop HTTP/1.0")),
        (
            403,
            format!("POST /{token}/stop HTTP/1.1\r\nHost: {host}\r\nOrigin: http://other.example"),
        ),
        (404, format!("GET /{token}/stop HTTP/1.1\r\nHost: {host}")),
        (404, format!("GET /{token}/../in.ron HTTP/1.1\r\nHost: {host}")),
        (400, format!("GET /{token}/state?field=99&axis=0&layer=0 HTTP/1.1\r\nHost: {host}")),
        (400, "no request at all".into()),
    ];
    for (status, request) in requests {
        assert_eq!(run.send(&request).0, status, "{request}");
    }
    run.state_when("", |state| state["phase"] == "running");
    assert_eq!(run.ask("POST", "checkpoint").0, 409);
    let state = run.state_when("?field=0&axis=1&layer=20", |state| !state["frame"].is_null());
    assert_eq!(state["frame"]["error"], "the domain has no layer 20 along axis 1");

    let taken = desk.lbm(&format!("run in.ron --watch --watch-port {port}")).exits(2).stderr;
    assert!(taken.contains("choose another with --watch-port"), "{taken}");
    assert!(desk.lbm("run in.ron --watch-port 1").exits(2).stderr.contains("--watch"));
    assert_ne!(&Watched::start(&desk, "--out other").token, token);
}

#[test]
fn watching_changes_no_result_and_a_pause_heeds_the_wall_time() {
    let desk = Desk::with_case(DROP);
    let mut run = Watched::start(&desk, "--out seen");
    run.state_when("", |state| state["status"]["step"].as_u64() > Some(0));
    run.state_when("?field=2&axis=0&layer=9", |state| state["frame"]["view"]["field"] == "oil");
    run.ask("POST", "stop");
    assert_eq!(run.process.wait().unwrap().code(), Some(130));
    let stopped: Value = serde_json::from_str(&desk.read("seen/summary.json")).unwrap();
    let plain =
        format!("run in.ron --set run.steps={} --out", stopped["steps"].as_u64().unwrap() + 30);
    assert_same_results(
        &desk.json(&format!("{plain} seen --resume")),
        &desk.json(&format!("{plain} unseen")),
    );

    let mut run = Watched::start(&desk, "--out late --wall-time 4s");
    run.ask("POST", "pause");
    assert_eq!(run.process.wait().unwrap().code(), Some(130));
    assert!(desk.read("late/summary.json").contains("wall time"));
}

#[test]
fn a_run_outlives_a_checkpoint_that_cannot_be_written() {
    let desk = Desk::with_case(DROP);
    let mut run = Watched::start(&desk, "--out out");
    run.state_when("", |state| state["phase"] == "running");
    desk.write("out/checkpoint", "in the way");
    run.ask("POST", "checkpoint");
    let failed = run.state_when("", |state| state["status"]["checkpoint_error"].is_string());
    run.state_when("", |state| {
        state["status"]["step"].as_u64() > failed["status"]["step"].as_u64()
    });
    run.ask("POST", "stop");
    assert_eq!(run.process.wait().unwrap().code(), Some(1));
    assert!(desk.read("out/summary.json").contains("cannot write a checkpoint"));
    assert_eq!(desk.read("out/checkpoint"), "in the way");
}

#[cfg(unix)]
#[test]
fn the_page_shows_and_steers_a_run() {
    let Some(mut browser) = crate::browser::Browser::start() else { return };
    let desk = Desk::with_case(DROP);
    let mut run = Watched::start(&desk, "--out out");
    run.state_when("", |state| state["status"]["step"].as_u64() > Some(50));
    browser.open(&format!("http://{}/{}/", run.host, run.token));
    browser.wait_for("$('#picture').naturalWidth > 0 && $$('#charts polyline').length > 3");
    assert!(browser.run("$('#numbers').textContent").as_str().unwrap().contains("MLUPS"));
    assert_eq!(
        browser.run("$$('#field option').map(it => it.text).join()"),
        "speed,pressure,oil,3d"
    );
    assert_eq!(browser.run("$('#charts').textContent.includes('<i>a</i>') && !$('i')"), true);

    browser.run("$('#pause').click()");
    browser.wait_for("$('#phase').textContent === 'paused'");
    let step = run.state_when("", |_| true)["status"]["step"].as_u64().unwrap();
    let shown = |view: &str| {
        format!(
            "decodeURIComponent($('#picture').src).endsWith('{view},{step}') && $('#picture').className === ''"
        )
    };
    browser.set("#field", "oil");
    browser.set("#axis", "y");
    browser.set("#layer", "7");
    browser.wait_for(&shown("oil,1,7"));
    desk.write("out/checkpoint", "in the way");
    browser.run("$('#checkpoint').click()");
    browser.wait_for("!$('#checkpoint-error').hidden && $('#checkpoint-error').textContent.includes('cannot write')");
    std::fs::remove_file(desk.path("out/checkpoint")).unwrap();
    browser.run("$('#checkpoint').click()");
    browser.wait_for("$('#checkpoint-error').hidden");
    browser.wait_for(&format!("$('#numbers').textContent.includes('checkpoint at step {step}')"));
    assert_eq!(desk.files("out/checkpoint"), [format!("step_{step:08}")]);
    browser.photograph("watch.png");
    browser.set("#field", "3d");
    browser.wait_for(&shown("3d,1,7"));

    browser.run("$('#pause').click()");
    run.state_when("", |state| state["status"]["step"].as_u64() > Some(step));
    browser.run("$('#stop').click()");
    browser.wait_for("$('#message').textContent === 'The run has ended. See report.html in out.'");
    assert_eq!(run.process.wait().unwrap().code(), Some(130));
    assert!(desk.read("out/report.html").contains("Interrupted at step"));
}
