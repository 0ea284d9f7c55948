//! Headless Chromium, for pages that the test itself serves on loopback. It speaks the `DevTools` protocol
//! through a pipe: JSON messages, each ended by a zero byte.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::Scratch;

/// What is in the body of the page at `address`, without its script, once that `is_ready`. It fails if the
/// page has asked any other address for anything, or has had an error.
///
/// If `EVENTWIRE_SCREENSHOTS` names a folder, a picture is left there as `<name>.png`.
pub fn rendered(name: &str, address: SocketAddr, is_ready: impl Fn(&str) -> bool) -> String {
    let (mut browser, url, began) =
        (Browser::start(), format!("http://{address}/"), Instant::now());
    for domain in ["Network", "Runtime", "Log"] {
        browser.call(&format!("{domain}.enable"), &json!({}));
    }
    browser.call("Page.navigate", &json!({ "url": url }));
    let page = loop {
        let body = browser.evaluate("document.body?.innerHTML.split('<script')[0] ?? ''");
        let body = body.as_str().unwrap_or_default();
        if is_ready(body) {
            break body.to_owned();
        }
        assert!(began.elapsed() < Duration::from_mins(1), "the page never became ready:\n{body}");
        thread::sleep(Duration::from_millis(200));
    };
    if let Some(folder) = std::env::var_os("EVENTWIRE_SCREENSHOTS") {
        browser.save_picture(&Path::new(&folder).join(name).with_extension("png"));
    }
    let requests: Vec<_> =
        browser.events("Network.requestWillBeSent").map(|it| &it["request"]["url"]).collect();
    let is_own = |asked: &&Value| {
        asked.as_str().is_some_and(|asked| asked.starts_with(&url) || asked == "data:,")
    };
    assert!(!requests.is_empty() && requests.iter().all(is_own), "{requests:?}");
    let errors: Vec<_> =
        browser.events("Runtime.exceptionThrown").chain(browser.events("Log.entryAdded")).collect();
    assert!(errors.is_empty(), "{errors:?}");
    page
}

struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    /// That of its one tab.
    session: Option<Value>,
    calls: u64,
    events: Vec<Value>,
    _profile: Scratch,
}

impl Browser {
    fn start() -> Self {
        let (profile, mut shell) = (Scratch::default(), Command::new("sh"));
        // It reads descriptor 3 and writes 4. As root it will not start with its sandbox.
        let script = r#"[ "$(id -u)" != 0 ] || set -- --no-sandbox "$@"; exec chromium "$@" 3<&0 4>&1 >/dev/null"#;
        shell
            .args([
                "-c",
                script,
                "sh",
                "--remote-debugging-pipe",
                "--headless",
                "--disable-gpu",
                "--disable-quic",
            ])
            .args(["--no-first-run", "--disable-sync", "--disable-background-networking"])
            .args(["--disable-component-update", "--hide-scrollbars", "--window-size=1200,900"])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .arg(format!("--user-data-dir={}", profile.as_ref().display()));
        let mut process = shell
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self {
            process,
            answers,
            session: None,
            calls: 0,
            events: Vec::new(),
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", &json!({ "url": "about:blank" }));
        let attached = browser.call(
            "Target.attachToTarget",
            &json!({ "targetId": tab["targetId"], "flatten": true }),
        );
        browser.session = Some(attached["sessionId"].clone());
        browser
    }

    /// Gives `null` for a call that fails, as one does that meets a navigation.
    fn call(&mut self, method: &str, parameters: &Value) -> Value {
        self.calls += 1;
        let mut call = json!({ "id": self.calls, "method": method, "params": parameters });
        if let Some(session) = &self.session {
            call["sessionId"] = session.clone();
        }
        self.process.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes()).unwrap();
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "`chromium` is not on the PATH, or has ended");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            if message["id"] == self.calls {
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    fn evaluate(&mut self, expression: &str) -> Value {
        self.call("Runtime.evaluate", &json!({ "expression": expression }))["result"]["value"]
            .clone()
    }

    fn events(&self, method: &str) -> impl Iterator<Item = &Value> {
        self.events
            .iter()
            .filter(move |event| event["method"] == method)
            .map(|event| &event["params"])
    }

    fn save_picture(&mut self, file: &Path) {
        let (width, height) =
            (self.evaluate("innerWidth"), self.evaluate("document.body.offsetHeight"));
        let clip = json!({ "x": 0, "y": 0, "width": width, "height": height, "scale": 1 });
        let picture = self.call(
            "Page.captureScreenshot",
            &json!({ "clip": clip, "captureBeyondViewport": true }),
        );
        let mut decode = Command::new("base64");
        let mut decode = decode
            .arg("-d")
            .stdin(Stdio::piped())
            .stdout(File::create(file).unwrap())
            .spawn()
            .unwrap();
        decode
            .stdin
            .take()
            .unwrap()
            .write_all(picture["data"].as_str().unwrap().as_bytes())
            .unwrap();
        assert!(decode.wait().unwrap().success());
    }
}

/// It ends by itself when its pipe is closed, which `wait` does.
impl Drop for Browser {
    fn drop(&mut self) {
        drop(self.process.wait());
    }
}
