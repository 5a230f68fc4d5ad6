//! Just enough WebDriver.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::common::studio::{Running, agent};
use crate::common::wait_until;

pub fn driver() -> Option<PathBuf> {
    let name = format!("chromedriver{}", std::env::consts::EXE_SUFFIX);
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(&name))
        .find(|path| path.is_file())
}

pub struct Browser {
    session: String,
    _driver: Running,
}

impl Browser {
    pub fn open(downloads: &Path) -> Self {
        let mut driver =
            Running(Command::new(driver().unwrap()).arg("--port=0").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(driver.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port = lines
            .find_map(|line| {
                Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned())
            })
            .unwrap();
        let mut flags =
            vec!["--headless", "--disable-gpu", "--window-size=1366,768", "--no-first-run", "--disable-quic"];
        flags.extend(["--disable-background-networking", "--disable-component-update", "--disable-sync"]);
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        // Chromium's sandbox refuses to run as root.
        if Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n") {
            flags.push("--no-sandbox");
        }
        let preferences = json!({ "download.default_directory": downloads, "profile.default_content_setting_values.automatic_downloads": 1 });
        let options = json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": { "args": flags, "prefs": preferences } } } });
        let mut browser = Self { session: format!("http://127.0.0.1:{port}/session"), _driver: driver };
        let id = browser.post("", options)["sessionId"].as_str().unwrap().to_owned();
        browser.session += &format!("/{id}");
        browser
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let mut response = agent().post(format!("{}{path}", self.session)).send_json(body).unwrap();
        let answer: Value = response.body_mut().read_json().unwrap();
        assert!(response.status().is_success(), "{path}: {}", answer["value"]["message"]);
        answer["value"].clone()
    }

    pub fn visit(&self, url: &str) {
        self.post("/url", json!({ "url": url }));
    }

    /// Evaluates an expression, in which `$` finds an element, and awaits it.
    pub fn eval(&self, expression: &str) -> Value {
        let script =
            format!("const $ = (selector) => document.querySelector(selector); return {expression};");
        self.post("/execute/sync", json!({ "script": script, "args": [] }))
    }

    pub fn wait_for(&self, expression: &str) {
        wait_until(expression, || self.eval(expression) == true);
    }

    fn find(&self, selector: &str) -> Value {
        self.post("/element", json!({ "using": "css selector", "value": selector }))
    }

    fn on_element(&self, selector: &str, command: &str, body: Value) {
        let element = self.find(selector);
        self.post(
            &format!(
                "/element/{}/{command}",
                element.as_object().unwrap().values().next().unwrap().as_str().unwrap()
            ),
            body,
        );
    }

    pub fn click(&self, selector: &str) {
        self.on_element(selector, "click", json!({}));
    }

    pub fn type_into(&self, selector: &str, keys: &str) {
        self.on_element(selector, "value", json!({ "text": keys }));
    }

    /// Drags through points given in pixels from the element's centre.
    pub fn drag(&self, selector: &str, path: &[(i32, i32)]) {
        let origin = self.find(selector);
        let mut actions: Vec<_> = path
            .iter()
            .map(|(x, y)| json!({ "type": "pointerMove", "origin": origin, "x": x, "y": y }))
            .collect();
        actions.insert(1, json!({ "type": "pointerDown", "button": 0 }));
        actions.push(json!({ "type": "pointerUp", "button": 0 }));
        self.post(
            "/actions",
            json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": actions }] }),
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        agent().delete(&self.session).call().ok();
    }
}
