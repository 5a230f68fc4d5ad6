use std::io::{Read, Write};
use std::net::TcpListener;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::common::quality::channel_mean;
use crate::common::studio::Studio;
use crate::common::{Desk, wait_until};

pub const ALL: [(&str, fn()); 4] = [
    ("upload_drag_paint_reload_and_export", upload_drag_paint_reload_and_export),
    ("a_broken_file_is_explained_and_the_work_survives", a_broken_file_is_explained_and_the_work_survives),
    ("everything_works_from_the_keyboard", everything_works_from_the_keyboard),
    ("a_foreign_origin_gets_nowhere", a_foreign_origin_gets_nowhere),
];

const SETTLED: &str = "$('#status').dataset.state === 'exact'";
const SELECT_ALL: &str = "\u{e009}a\u{e000}";
const LEFT: &str = "\u{e012}";
const RIGHT: &str = "\u{e014}";
const ENTER: &str = "\u{e007}";

struct Session {
    browser: Browser,
    studio: Studio,
    desk: Desk,
}

impl Session {
    fn open(sources: &str) -> Self {
        let desk = Desk::new();
        let (studio, browser) =
            (Studio::start(&desk, &format!("{sources} --size 128")), Browser::open(&desk.path("")));
        browser.visit(&studio.url);
        browser.wait_for("['exact', 'empty'].includes($('#status').dataset.state)");
        Self { browser, studio, desk }
    }

    /// The server's copy, once the page has come to rest.
    fn recipe(&self) -> Value {
        self.browser.wait_for(SETTLED);
        self.studio.get("api/state")["recipe"].clone()
    }

    /// The mean red of the middle of the picture on the page.
    fn red(&self) -> f64 {
        self.browser.wait_for(SETTLED);
        let pixels = "$('#picture').getContext('2d').getImageData(56, 56, 16, 16).data";
        self.browser
            .eval(&format!("{pixels}.reduce((sum, value, at) => sum + (at % 4 ? 0 : value), 0)"))
            .as_f64()
            .unwrap()
            / 256.0
            / 255.0
    }

    fn upload(&self, names: &[&str]) {
        let paths: Vec<_> = names.iter().map(|name| self.desk.path(name).display().to_string()).collect();
        self.browser.type_into("#picker", &paths.join("\n"));
    }
}

pub fn assert_command_remakes(desk: &Desk, command: &str, picture: &str) {
    let exported = desk.read(picture);
    std::fs::remove_file(desk.path(picture)).unwrap();
    desk.run(command.strip_prefix("motex ").unwrap());
    assert!(desk.read(picture) == exported, "{command}");
}

fn upload_drag_paint_reload_and_export() {
    let session = Session::open("");
    let Session { browser, desk, studio } = &session;
    session.upload(&["ice.png", "leaves.png", "bricks.png"]);
    browser.wait_for("$('#sources').children.length === 3");
    browser.eval(&format!(
        "(() => {{ const dataTransfer = new DataTransfer(); dataTransfer.items.add(new File([new Uint8Array({:?})], 'clay.png')); \
         $('#stage').dispatchEvent(new DragEvent('drop', {{ dataTransfer, bubbles: true }})); }})()",
        desk.read("clay.png")
    ));
    browser.wait_for("$('#sources').children.length === 4 && [...document.images].every((image) => image.naturalWidth === 64)");

    browser.drag("#pad", &[(0, 0), (-20, -20), (-70, -70)]);
    assert_eq!(session.recipe()["weights"], json!([100.0, 0.0, 0.0, 0.0]));
    assert!(session.red() < 0.4);

    browser.click("#sources li:nth-child(4) .brush");
    browser.drag("#picture", &[(-100, 0), (0, 0), (100, 0)]);
    let painted = session.red();
    assert!(painted > channel_mean(&desk.image("clay.png"), 0) - 0.2);
    browser.click("#undo");
    assert!(session.red() < 0.4);
    browser.drag("#picture", &[(-100, 0), (0, 0), (100, 0)]);
    let recipe = session.recipe();
    browser.visit(&studio.url);
    assert_eq!((session.recipe(), session.red()), (recipe, painted));

    browser.click("#export");
    browser.wait_for("$('#exported').open");
    let files = browser.eval("[...$('#files').children].map((item) => item.textContent)");
    let files: Vec<&str> = files.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
    assert_eq!(files.len(), 5);
    wait_until("the files are saved", || files.iter().all(|name| image::open(desk.path(name)).is_ok()));
    assert_command_remakes(desk, browser.eval("$('#command').textContent").as_str().unwrap(), files[0]);

    browser.click("#close");
    browser.click("#sources li:nth-child(4) .remove");
    browser.wait_for("$('#sources').children.length === 3");
    assert_eq!(session.recipe()["strokes"], json!([]));
    assert_eq!(browser.eval("$('#error').hidden"), true);
}

fn a_broken_file_is_explained_and_the_work_survives() {
    let session = Session::open("ice.png clay.png");
    let Session { browser, desk, .. } = &session;
    browser.drag("#pad", &[(0, 0), (40, 0)]);
    let before = session.recipe();
    desk.write("<img src=x>.png", &desk.read("ice.png")[..900]);
    session.upload(&["<img src=x>.png"]);
    browser
        .wait_for("!$('#error').hidden && /<img src=x>.png.*cut short/.test($('#error-text').textContent)");
    browser.type_into("#width", &format!("{SELECT_ALL}99999{ENTER}"));
    browser.wait_for("$('#error-text').textContent.includes('16 to 4096')");
    assert_eq!(session.recipe(), before);

    desk.write("<img src=x>.png", desk.read("leaves.png"));
    session.upload(&["<img src=x>.png"]);
    browser.wait_for(
        "$('#sources li:nth-child(3) .name')?.textContent === '<img src=x>.png' && !$('img[src=x]')",
    );
}

fn everything_works_from_the_keyboard() {
    let session = Session::open("ice.png clay.png");
    let browser = &session.browser;
    browser.type_into("#puck", &RIGHT.repeat(5));
    assert_eq!(session.recipe()["weights"], json!([30.0, 70.0]));
    browser.type_into("#sources input[type=range]", LEFT);
    assert_eq!(session.recipe()["weights"], json!([29.0, 71.0]));
    browser.type_into("#sources input[type=number]", &format!("{SELECT_ALL}12.5{ENTER}"));
    browser.type_into("#height", &format!("{SELECT_ALL}96{ENTER}"));
    browser.type_into("#picture", &format!("1]{RIGHT} {RIGHT} \u{e009}z\u{e000}ntz"));
    let recipe = session.recipe();
    assert!(
        recipe["weights"] == json!([12.5, 87.5])
            && recipe["seed"] != 0
            && recipe["strokes"].as_array().unwrap().len() == 1,
        "{recipe}"
    );
    assert_eq!(
        browser.eval("[$('#picture').width, $('#picture').height, $('#picture').clientWidth]"),
        json!([256, 192, 256])
    );
    assert_eq!(browser.eval("document.documentElement.scrollHeight <= innerHeight"), true);
}

fn a_foreign_origin_gets_nowhere() {
    let session = Session::open("ice.png");
    let other_site = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = other_site.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in other_site.incoming().flatten() {
            std::thread::spawn(move || {
                stream.read(&mut [0; 4096]).and_then(|_| {
                    stream.write_all(b"HTTP/1.0 200 OK\r\ncontent-type: text/html\r\n\r\nother")
                })
            });
        }
    });
    session.browser.visit(&format!("http://{address}/"));
    let (url, bytes) = (&session.studio.url, session.desk.read("clay.png"));
    let upload = format!(
        "fetch('{url}api/sources?name=a.png', {{ method: 'POST', mode: 'no-cors', body: new Uint8Array({bytes:?}) }})"
    );
    assert_eq!(session.browser.eval(&format!("{upload}.then((answer) => answer.type)")), "opaque");
    assert_eq!(session.studio.get("api/state")["sources"].as_array().unwrap().len(), 1);
}
