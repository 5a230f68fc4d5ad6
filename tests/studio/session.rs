//! A studio with its page open.

use std::cell::Cell;
use std::rc::Rc;

use serde_json::Value;

use crate::common::browser::Browser;
use crate::common::site::Site;
use crate::common::studio::Studio;
use crate::common::{Desk, wait_until};
use crate::link::Link;

pub const SELECT_ALL: &str = "\u{e009}a\u{e000}";
pub const UNDO: &str = "\u{e009}z\u{e000}";
pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const LEFT: &str = "\u{e012}";
pub const RIGHT: &str = "\u{e014}";

const AT_REST: &str = "['sharp', 'empty'].includes($('#status').dataset.state)";

thread_local! {
    /// Whether a test's sessions are those of the static site.
    pub static IS_ON_SITE: Cell<bool> = const { Cell::new(false) };
}

pub struct Session {
    pub browser: Rc<Browser>,
    pub studio: Link,
    pub desk: Desk,
}

impl Session {
    pub fn open(arguments: &str) -> Self {
        Self::at(Desk::new(), arguments, false)
    }

    pub fn at(desk: Desk, arguments: &str, has_webgl: bool) -> Self {
        let (studio, browser) =
            (Studio::start(&desk, arguments), Browser::open(&desk.path("downloads"), has_webgl));
        if IS_ON_SITE.get() {
            // The site has no command line, so it opens the project that the command makes of its own.
            desk.write("named.motex", studio.bytes("api/project"));
            let session = Self::on_site(desk, browser);
            session.open_project("named.motex");
            return session;
        }
        browser.visit(&studio.url);
        browser.wait_for(AT_REST);
        Self { browser: browser.into(), studio: Link::Server(studio), desk }
    }

    /// A first visit.
    pub fn on_site(desk: Desk, browser: Browser) -> Self {
        Self::visiting(Site::serve(), desk, browser)
    }

    pub fn visiting(site: Site, desk: Desk, browser: Browser) -> Self {
        let browser = Rc::new(browser);
        browser.visit(&site.url);
        browser.wait_for(AT_REST);
        Self { studio: Link::Worker(browser.clone(), site), browser, desk }
    }

    /// On the site.
    pub fn open_project(&self, name: &str) {
        let before = self.studio.get("api/brief")["session"].clone();
        self.browser.type_into("#project-picker", &self.desk.path(name).display().to_string());
        wait_until("the project opens", || self.studio.get("api/brief")["session"] != before);
        if self.recipe()["sources"][0].is_null() {
            self.browser.wait_for("$('#status').dataset.state === 'empty'");
        } else {
            self.settle();
        }
    }

    pub fn recipe(&self) -> Value {
        self.studio.get("api/state")["recipe"].clone()
    }

    pub fn wait_for(&self, key: &str, value: Value) {
        wait_until(&format!("{key} is {value}"), || {
            is_same(&self.studio.get("api/brief")["recipe"][key], &value)
        });
    }

    pub fn wait_for_strokes(&self, count: usize) {
        wait_until("the strokes arrive", || self.studio.get("api/brief")["strokes"] == count);
    }

    /// Until the page shows the server's latest revision, sharp.
    pub fn settle(&self) {
        let shown = || {
            self.browser
                .eval("$('#status').dataset.state === 'sharp' && Number($('#status').dataset.revision)")
        };
        wait_until("the picture is sharp", || shown() == self.studio.get("api/brief")["revision"]);
    }

    pub fn fill(&self, selector: &str, text: &str) {
        self.browser.type_into(selector, &format!("{SELECT_ALL}{text}{ENTER}"));
    }

    /// The red of a square of 24 screen pixels, so far from the stage's middle.
    pub fn reds(&self, x: i32, y: i32) -> Vec<f64> {
        let script = format!(
            "(() => {{ const [shown, copy] = [$('canvas:not([hidden])'), new OffscreenCanvas(24, 24).getContext('2d')]; \
             copy.drawImage(shown, 12 - (shown.width >> 1) - {x}, 12 - (shown.height >> 1) - {y}); \
             return [...copy.getImageData(0, 0, 24, 24).data].filter((_, at) => at % 4 === 0); }})()",
            x = format_args!("({x})"),
            y = format_args!("({y})"),
        );
        serde_json::from_value(self.browser.eval(&script)).unwrap()
    }

    pub fn red(&self, x: i32, y: i32) -> f64 {
        self.reds(x, y).iter().sum::<f64>() / 576.0
    }

    /// The width and the height that the picture takes on the screen.
    pub fn extent(&self) -> Value {
        self.browser.eval(
            "(({ width, height }) => [[0, height >> 1, width, 1], [width >> 1, 0, 1, height]].map((line) => \
             $('#picture').getContext('2d').getImageData(...line).data.filter((value, at) => at % 4 === 3 && value).length))($('#picture'))",
        )
    }

    /// The bytes of a download, once it is whole.
    pub fn downloaded(&self, name: &str) -> Vec<u8> {
        let path = self.desk.path(&format!("downloads/{name}"));
        wait_until("the download ends", || path.metadata().is_ok_and(|file| file.len() > 0));
        std::fs::read(path).unwrap()
    }

    /// Waits for an export, and gives it. It must be what `motex render` makes of the work: byte for byte by the
    /// command that the page offers, or on the site, whose arithmetic is not the processor's own, within two levels.
    pub fn exported(&self, name: &str) -> Vec<u8> {
        let export = self.downloaded(name);
        if let Link::Server(_) = self.studio {
            let command = self.browser.eval("$('#command').textContent");
            self.desk.run(command.as_str().unwrap().strip_prefix("motex ").unwrap());
            assert!(self.desk.read(name) == export);
        } else {
            self.desk.write("exported.motex", self.studio.bytes("api/project"));
            self.desk.run(&format!("render exported.motex -o '{name}'"));
            assert_alike(&export, &self.desk.read(name));
        }
        export
    }
}

/// JavaScript does not tell 1.0 from 1.
pub fn is_same(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Number(found), Value::Number(expected)) => found.as_f64() == expected.as_f64(),
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| is_same(a, b))
        }
        (Value::Object(found), Value::Object(expected)) => {
            found.keys().eq(expected.keys())
                && found.values().zip(expected.values()).all(|(a, b)| is_same(a, b))
        }
        _ => found == expected,
    }
}

/// Two images, or two archives of them.
pub fn assert_alike(found: &[u8], expected: &[u8]) {
    let images = |bytes: &[u8]| match zip::ZipArchive::new(std::io::Cursor::new(bytes)) {
        Ok(mut archive) => {
            let count = archive.len();
            let entry = |index| {
                let mut bytes = Vec::new();
                std::io::copy(&mut archive.by_index(index).unwrap(), &mut bytes).unwrap();
                bytes
            };
            (0..count).map(entry).collect()
        }
        Err(_) => vec![bytes.to_vec()],
    };
    let (found, expected) = (images(found), images(expected));
    assert_eq!(found.len(), expected.len());
    for (index, pair) in found.iter().zip(&expected).enumerate() {
        let [found, expected] =
            [pair.0, pair.1].map(|bytes| image::load_from_memory(bytes).unwrap().to_rgba8());
        let most = found.iter().zip(expected.iter()).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        assert!(
            found.dimensions() == expected.dimensions() && most <= 2,
            "image {index} is {most} levels off"
        );
    }
}
