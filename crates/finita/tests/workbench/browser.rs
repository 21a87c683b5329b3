//! Drives headless Chromium by the WebDriver protocol.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::server::{Server, send};

pub(crate) const ENTER: &str = "\u{e007}";
pub(crate) const TAB: &str = "\u{e004}";
pub(crate) const ESCAPE: &str = "\u{e00c}";
const SELECT_ALL: &str = "\u{e009}a\u{e000}";

const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Browser {
    driver: Child,
    /// The address of its session.
    session: String,
    /// Its profile and its downloads.
    pub(crate) folder: tempfile::TempDir,
}

pub(crate) fn is_installed() -> bool {
    on_path(&["chromedriver"]).is_some() && chromium().is_some()
}

fn chromium() -> Option<PathBuf> {
    on_path(&["chromium", "chromium-browser", "google-chrome"])
}

fn on_path(names: &[&str]) -> Option<PathBuf> {
    let folders = std::env::split_paths(&std::env::var_os("PATH")?).collect::<Vec<_>>();
    names
        .iter()
        .flat_map(|name| folders.iter().map(move |it| it.join(name)))
        .find(|it| it.is_file())
}

impl Browser {
    /// A browser that shows the page of `server`.
    pub(crate) fn open(server: &Server) -> Self {
        let mut driver = Command::new("chromedriver");
        let mut driver =
            driver.arg("--port=0").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(driver.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port =
            lines.find_map(|it| Some(it.split_once("successfully on port ")?.1.replace('.', "")));
        let (session, folder) =
            (format!("http://127.0.0.1:{}/session", port.unwrap()), tempfile::tempdir().unwrap());
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --no-proxy-server --window-size=1280,900";
        let mut flags = Vec::from_iter(flags.split(' ').map(String::from));
        flags.push(format!("--user-data-dir={}", folder.path().join("profile").display()));
        // Chromium will not start as root with its sandbox.
        flags.extend(rustix::process::geteuid().is_root().then(|| "--no-sandbox".into()));
        let preferences = json!({ "download.default_directory": folder.path() });
        let options = json!({ "binary": chromium(), "args": flags, "prefs": preferences });
        let wanted =
            json!({ "goog:chromeOptions": options, "goog:loggingPrefs": { "browser": "SEVERE" } });
        let mut browser = Browser { driver, session, folder };
        let started =
            browser.call("", json!({ "capabilities": { "alwaysMatch": wanted } })).unwrap();
        browser.session += &format!("/{}", started["sessionId"].as_str().unwrap());
        browser.call("/url", json!({ "url": format!("http://{}/", server.address) })).unwrap();
        browser
    }

    pub(crate) fn reload(&self) {
        self.call("/refresh", json!({})).unwrap();
        self.element("body[data-ready]");
    }

    /// Here and below, `target` is an id or, if it has a space or a bracket, a selector.
    pub(crate) fn click(&self, target: &str) {
        self.until(target, || self.call(&format!("{}/click", self.find(target)?), json!({})));
    }

    /// Replaces the text of a field.
    pub(crate) fn fill(&self, target: &str, text: &str) {
        let keys = json!({ "text": format!("{SELECT_ALL}\u{e003}{text}") });
        self.until(target, || self.call(&format!("{}/value", self.find(target)?), keys.clone()));
    }

    pub(crate) fn choose(&self, id: &str, value: &str) {
        self.click(&format!("select[id='{id}'] option[value='{value}']"));
    }

    /// Presses keys, wherever the focus is.
    pub(crate) fn press(&self, keys: &str) {
        let stroke =
            |key: char| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key }));
        let strokes = Vec::from_iter(keys.chars().flat_map(stroke));
        self.call(
            "/actions",
            json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes }] }),
        )
        .unwrap();
    }

    /// Presses Tab until `target` has the focus.
    pub(crate) fn tab_to(&self, target: &str) {
        self.element(target);
        let has_focus = || {
            self.run("return document.activeElement.matches(arguments[0])", selector(target))
                == true
        };
        assert!(
            (0..80).any(|_| has_focus() || {
                self.press(TAB);
                false
            }),
            "Tab does not reach {target}"
        );
    }

    /// Waits until the texts of all that `target` matches, between semicolons, are as `expected`.
    #[track_caller]
    pub(crate) fn expect(&self, target: &str, expected: &str) {
        self.expect_that(target, |found| found == expected);
    }

    #[track_caller]
    pub(crate) fn expect_that(&self, target: &str, is_right: impl Fn(&str) -> bool) {
        let script = "const text = (it) => it.cells ? [...it.querySelectorAll('td:not(.why)')].map(text).join(', ')
                : it.matches('input, textarea') ? it.value : it.textContent;
            return [...document.querySelectorAll(arguments[0])].map(text).join('; ')";
        self.until(target, || {
            let found = self.run(script, selector(target));
            if is_right(found.as_str().unwrap()) {
                Ok(())
            } else {
                Err(format!("it shows {found}"))
            }
        });
    }

    /// The result of a `script` that is given one argument.
    pub(crate) fn run(&self, script: &str, argument: String) -> Value {
        self.call("/execute/sync", json!({ "script": script, "args": [argument] })).unwrap()
    }

    /// Fails if a script has, or the page has broken its own policy.
    pub(crate) fn assert_no_errors(&self) {
        let log = self.call("/se/log", json!({ "type": "browser" })).unwrap();
        let mut entries = log.as_array().unwrap().iter();
        assert!(entries.all(|entry| entry["source"] == "network"), "{log:#}");
    }

    #[track_caller]
    pub(crate) fn element(&self, target: &str) {
        self.until(target, || self.find(target));
    }

    #[track_caller]
    pub(crate) fn until<T>(&self, what: &str, attempt: impl Fn() -> Result<T, String>) -> T {
        let started = Instant::now();
        loop {
            match attempt() {
                Ok(result) => return result,
                Err(cause) if started.elapsed() > PATIENCE => {
                    let page = self.run("return document.body.innerText", String::new());
                    panic!("{what}: {cause}\n{}", page.as_str().unwrap())
                }
                Err(_) => std::thread::sleep(Duration::from_millis(50)),
            }
        }
    }

    fn find(&self, target: &str) -> Result<String, String> {
        let found =
            self.call("/element", json!({ "using": "css selector", "value": selector(target) }))?;
        Ok(format!(
            "/element/{}",
            found.as_object().unwrap().values().next().unwrap().as_str().unwrap()
        ))
    }

    fn call(&self, path: &str, body: Value) -> Result<Value, String> {
        let (status, mut reply) = send("POST", &format!("{}{path}", self.session), &[], &body);
        if status == 200 {
            Ok(reply["value"].take())
        } else {
            Err(reply["value"]["message"].to_string())
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        send("DELETE", &self.session, &[], &Value::Null);
        _ = (self.driver.kill(), self.driver.wait());
    }
}

fn selector(target: &str) -> String {
    if target.contains([' ', '[']) { target.to_owned() } else { format!("[id='{target}']") }
}
