//! A studio with its page open.

use serde_json::Value;

use crate::browser::Browser;
use crate::common::studio::Studio;
use crate::common::{Desk, wait_until};

pub const SELECT_ALL: &str = "\u{e009}a\u{e000}";
pub const UNDO: &str = "\u{e009}z\u{e000}";
pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const LEFT: &str = "\u{e012}";
pub const RIGHT: &str = "\u{e014}";

pub struct Session {
    pub browser: Browser,
    pub studio: Studio,
    pub desk: Desk,
}

impl Session {
    pub fn open(arguments: &str) -> Self {
        Self::at(Desk::new(), arguments, false)
    }

    pub fn at(desk: Desk, arguments: &str, has_webgl: bool) -> Self {
        let (studio, browser) =
            (Studio::start(&desk, arguments), Browser::open(&desk.path("downloads"), has_webgl));
        browser.visit(&studio.url);
        browser.wait_for("['sharp', 'empty'].includes($('#status').dataset.state)");
        Self { browser, studio, desk }
    }

    pub fn recipe(&self) -> Value {
        self.studio.get("api/state")["recipe"].clone()
    }

    pub fn wait_for(&self, key: &str, value: Value) {
        wait_until(&format!("{key} is {value}"), || self.recipe()[key] == value);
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

    /// Runs the command that the page offers, and returns what that wrote under this name.
    pub fn rendered(&self, name: &str) -> Vec<u8> {
        self.desk.run(
            self.browser.eval("$('#command').textContent").as_str().unwrap().strip_prefix("motex ").unwrap(),
        );
        self.desk.read(name)
    }
}
