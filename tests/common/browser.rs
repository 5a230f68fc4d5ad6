//! Just enough WebDriver.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::studio::{Running, agent};
use super::wait_until;

pub fn program(name: &str) -> Option<PathBuf> {
    let name = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(&name))
        .find(|path| path.is_file())
}

pub struct Browser {
    session: String,
    _driver: Running,
}

impl Browser {
    /// Chromium.
    pub fn open(downloads: &Path, has_webgl: bool) -> Self {
        let mut flags = vec!["--headless", "--no-first-run", "--disable-quic"];
        flags.extend(["--disable-background-networking", "--disable-component-update", "--disable-sync"]);
        flags.extend(if has_webgl {
            ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        } else {
            ["--disable-gpu", "--disable-3d-apis"]
        });
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost");
        // Chromium's sandbox refuses to run as root.
        if Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n") {
            flags.push("--no-sandbox");
        }
        let preferences = json!({ "download.default_directory": downloads, "profile.default_content_setting_values.automatic_downloads": 1 });
        let options = json!({ "goog:chromeOptions": { "args": flags, "prefs": preferences } });
        let browser = Self::start("chromedriver", "successfully on port ", options);
        browser.devtools(
            "Emulation.setDeviceMetricsOverride",
            json!({ "width": 1366, "height": 625, "deviceScaleFactor": 1, "mobile": false }),
        );
        browser
    }

    /// It has no `devtools`, and so can neither drop nor touch.
    pub fn firefox(downloads: &Path) -> Self {
        let preferences = json!({ "browser.download.folderList": 2, "browser.download.dir": downloads, "browser.download.alwaysOpenPanel": false });
        let options = json!({ "args": ["-headless", "--width=1366", "--height=768"], "prefs": preferences });
        Self::start("geckodriver", "Listening on 127.0.0.1:", json!({ "moz:firefoxOptions": options }))
    }

    /// The driver prints these words before its port.
    fn start(driver: &str, words: &str, options: Value) -> Self {
        let mut command = Command::new(program(driver).unwrap());
        let mut driver = Running(command.arg("--port=0").stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(driver.0.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port =
            lines.find_map(|line| Some(line.split_once(words)?.1.trim_end_matches('.').to_owned())).unwrap();
        // A full pipe would stop it.
        std::thread::spawn(move || lines.for_each(drop));
        let mut browser = Self { session: format!("http://127.0.0.1:{port}/session"), _driver: driver };
        let started = browser.post("", json!({ "capabilities": { "alwaysMatch": options } }));
        browser.session += &format!("/{}", started["sessionId"].as_str().unwrap());
        browser
    }

    /// The one that is in use.
    pub fn tab(&self) -> Value {
        let mut response = agent().get(format!("{}/window", self.session)).call().unwrap();
        response.body_mut().read_json::<Value>().unwrap()["value"].clone()
    }

    pub fn new_tab(&self) -> Value {
        self.post("/window/new", json!({ "type": "window" }))["handle"].clone()
    }

    pub fn use_tab(&self, tab: &Value) {
        self.post("/window", json!({ "handle": tab }));
    }

    pub fn close_tab(&self) {
        agent().delete(format!("{}/window", self.session)).call().unwrap();
    }

    /// Runs this in every later page, before its own scripts.
    pub fn prepare_pages(&self, script: &str) {
        self.devtools("Page.addScriptToEvaluateOnNewDocument", json!({ "source": script }));
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let mut response = agent().post(format!("{}{path}", self.session)).send_json(body).unwrap();
        let answer: Value = response.body_mut().with_config().read_json().unwrap();
        assert!(response.status().is_success(), "{path}: {}", answer["value"]["message"]);
        answer["value"].clone()
    }

    pub fn devtools(&self, command: &str, params: Value) {
        self.post("/goog/cdp/execute", json!({ "cmd": command, "params": params }));
    }

    /// Drops files and folders on the stage, as from a file manager.
    pub fn drop_files(&self, paths: &[PathBuf]) {
        // Entering at one place and dropping at another, as when the page changes under the pointer.
        for (kind, x) in [("dragEnter", 5), ("dragOver", 5), ("drop", 500)] {
            let data = json!({ "items": [], "files": paths, "dragOperationsMask": 1 });
            self.devtools("Input.dispatchDragEvent", json!({ "type": kind, "x": x, "y": 300, "data": data }));
        }
    }

    /// Puts fingers at each set of places on the page in turn, and then lifts them.
    pub fn touch(&self, moments: &[&[(i32, i32)]]) {
        let mut down = 0;
        for places in moments.iter().chain([&&[][..]]) {
            let kind = match places.len() {
                0 => "touchEnd",
                count if count > down => "touchStart",
                _ => "touchMove",
            };
            let points: Vec<_> =
                places.iter().enumerate().map(|(id, (x, y))| json!({ "id": id, "x": x, "y": y })).collect();
            self.devtools("Input.dispatchTouchEvent", json!({ "type": kind, "touchPoints": points }));
            down = places.len();
        }
    }

    /// Types into whatever has the focus.
    pub fn press(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        self.post(
            "/actions",
            json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes.collect::<Vec<_>>() }] }),
        );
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
        let _explain = Explain(self);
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
        self.hold(selector, path);
        self.release();
    }

    /// Drags, and keeps the button down.
    pub fn hold(&self, selector: &str, path: &[(i32, i32)]) {
        let origin = self.find(selector);
        let mut actions: Vec<_> = path
            .iter()
            .map(|(x, y)| json!({ "type": "pointerMove", "origin": origin, "x": x, "y": y }))
            .collect();
        actions.insert(1, json!({ "type": "pointerDown", "button": 0 }));
        self.point(actions);
    }

    /// Like [`drag`](Self::drag), with a rest at each point, in which the server can answer.
    pub fn drag_slowly(&self, selector: &str, path: &[(i32, i32)]) {
        let (origin, rest) = (self.find(selector), json!({ "type": "pause", "duration": 300 }));
        let step = |(x, y): &(i32, i32)| {
            [json!({ "type": "pointerMove", "origin": origin, "x": x, "y": y }), rest.clone()]
        };
        let mut actions: Vec<_> = path.iter().flat_map(step).collect();
        actions.insert(1, json!({ "type": "pointerDown", "button": 0 }));
        actions.push(json!({ "type": "pointerUp", "button": 0 }));
        self.point(actions);
    }

    pub fn release(&self) {
        self.point(vec![json!({ "type": "pointerUp", "button": 0 })]);
    }

    fn point(&self, actions: Vec<Value>) {
        self.post(
            "/actions",
            json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": actions }] }),
        );
    }
}

/// Prints the page's words when a wait fails.
struct Explain<'a>(&'a Browser);

impl Drop for Explain<'_> {
    fn drop(&mut self) {
        let script = json!({ "script": "return document.body.innerText", "args": [] });
        let answer = std::thread::panicking()
            .then(|| agent().post(format!("{}/execute/sync", self.0.session)).send_json(script));
        if let Some(Ok(mut answer)) = answer {
            eprintln!("the page says {:?}", answer.body_mut().read_to_string());
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        agent().delete(&self.session).call().ok();
    }
}
