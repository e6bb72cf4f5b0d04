//! Headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --no-proxy-server \
    --remote-debugging-pipe --window-size=1200,1400";

pub(crate) struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    /// That of the tab, once it is open.
    session: Option<Value>,
    calls: u64,
    /// What the pages threw, and what their security policy blocked.
    faults: Vec<String>,
    _profile: TempDir,
}

impl Browser {
    /// `None` if there is no `chromium` on the PATH.
    pub(crate) fn start() -> Option<Self> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let mut programs = std::env::split_paths(&path).map(|folder| folder.join("chromium"));
        let Some(program) = programs.find(|program| program.is_file()) else {
            lbm_testing::skip("it needs Chromium");
            return None;
        };
        let profile = tempfile::tempdir().unwrap();
        // Its sandbox does not start as root.
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#])
            .arg(program)
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let (session, calls, faults) = Default::default();
        let mut browser = Self { process, answers, session, calls, faults, _profile: profile };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let tab = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", tab)["sessionId"].clone());
        browser.call("Runtime.enable", json!({}));
        browser.call("Log.enable", json!({}));
        Some(browser)
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            call["sessionId"] = session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{call}\0").unwrap();
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "Chromium has ended");
            let message: Value = serde_json::from_slice(&bytes).unwrap();
            if message["id"] == self.calls {
                return message["result"].clone();
            }
            if message["method"] == "Runtime.exceptionThrown"
                || message["params"]["entry"]["source"] == "security"
            {
                self.faults.push(message.to_string());
            }
        }
    }

    pub(crate) fn open(&mut self, address: &str) {
        self.call("Page.navigate", json!({"url": address}));
        self.wait_for("location.protocol !== 'about:' && document.readyState === 'complete'");
    }

    /// The value of JavaScript, in which `$` finds an element and `$$` a list of them.
    #[track_caller]
    pub(crate) fn run(&mut self, script: &str) -> Value {
        let call =
            json!({"expression": script, "returnByValue": true, "includeCommandLineAPI": true});
        let answer = self.call("Runtime.evaluate", call);
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer}");
        assert!(self.faults.is_empty(), "{:?}", self.faults);
        answer["result"]["value"].clone()
    }

    #[track_caller]
    pub(crate) fn wait_for(&mut self, condition: &str) {
        let began = Instant::now();
        while self.run(condition) != true {
            let is_stuck = began.elapsed() > Duration::from_secs(120);
            assert!(!is_stuck, "{condition} is not so in {}", self.run("document.body.innerText"));
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// Gives a control a value, as a user would.
    #[track_caller]
    pub(crate) fn set(&mut self, selector: &str, value: &str) {
        self.run(&format!(
            "$({selector:?}).value = {value:?};
            ['input', 'change'].forEach(it => $({selector:?}).dispatchEvent(new Event(it)))"
        ));
    }

    /// Leaves a screenshot under `target/tmp`, for people.
    pub(crate) fn photograph(&mut self, name: &str) {
        let data = self.call("Page.captureScreenshot", json!({}));
        let bytes = BASE64_STANDARD.decode(data["data"].as_str().unwrap()).unwrap();
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), bytes).unwrap();
    }
}

impl Drop for Browser {
    /// It ends when its pipe closes.
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
