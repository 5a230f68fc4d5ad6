//! The routes of release 1, as its own tests called them.

use serde_json::{Value, json};

use crate::common::studio::Studio;
use crate::common::{Desk, wait_until};

pub const ALL: [(&str, fn()); 4] = [
    ("only_its_own_page_is_answered", only_its_own_page_is_answered),
    ("names_are_text_and_the_command_gives_the_export", names_are_text_and_the_command_gives_the_export),
    ("limits_and_bad_recipes_are_refused", limits_and_bad_recipes_are_refused),
    ("stale_work_is_cancelled", stale_work_is_cancelled),
];

fn recipe(sources: &[u32]) -> Value {
    json!({ "sources": sources, "weights": vec![1.5; sources.len()], "strokes": [], "width": 70, "height": 48, "seed": 3 })
}

fn assert_command_remakes(desk: &Desk, command: &str, picture: &str) {
    let exported = desk.read(picture);
    std::fs::remove_file(desk.path(picture)).unwrap();
    desk.run(command.strip_prefix("motex ").unwrap());
    assert!(desk.read(picture) == exported, "{command}");
}

fn only_its_own_page_is_answered() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png");
    assert!(studio.url.starts_with("http://127.0.0.1:"));
    let own = studio.url.trim_end_matches('/');
    assert_eq!(studio.request("GET", "api/state", &[("origin", own)], &[]).0, 200);
    for header in [
        ("host", "example.test"),
        ("host", "localhost.example.test:9000"),
        ("host", "localhost:9000.example.test"),
        ("origin", "http://example.test"),
        ("origin", "null"),
        ("origin", "http://127.0.0.1:1"),
        ("sec-fetch-site", "cross-site"),
    ] {
        assert_eq!(studio.request("GET", "api/state", &[header], &[]).0, 403, "{header:?}");
        assert_eq!(studio.request("DELETE", "api/sources/0", &[header], &[]).0, 403, "{header:?}");
    }
    for path in ["clay.png", "api/sources/clay.png", "api/export/..%2Fclay.png", "api/export/0"] {
        assert!([400, 404].contains(&studio.request("GET", path, &[], &[]).0), "{path}");
    }
    assert_eq!(studio.request("POST", "api/sources?name=clay.png", &[], &[]).0, 422);
    assert_eq!(studio.get("api/state")["sources"].as_array().unwrap().len(), 1);
    Desk::new().refuse(
        &format!("studio --no-open --port {}", own.rsplit(':').next().unwrap()),
        1,
        &["--port"],
    );
}

fn names_are_text_and_the_command_gives_the_export() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png --quality draft");
    let odd = "-it's $(a) `b` <i>;.png";
    desk.write(odd, desk.read("clay.png"));
    let encoded: String = odd.bytes().map(|byte| format!("%{byte:02X}")).collect();
    for (name, file) in
        [(encoded.as_str(), "clay.png"), ("ice.png", "leaves.png"), ("..%2Fup%0D%0A.png", "bricks.png")]
    {
        assert_eq!(studio.request("POST", &format!("api/sources?name={name}"), &[], &desk.read(file)).0, 200);
    }
    assert_eq!(studio.get("api/state")["sources"][1]["name"], odd);

    let mut painted = recipe(&[0, 1, 2, 3]);
    painted["strokes"] =
        json!([{ "source": 2, "radius": 0.3, "softness": 0.5, "points": [[0.1, 0.1], [0.6, 0.9]] }]);
    painted["width"] = json!(700);
    painted["height"] = json!(400);
    for (recipe, count) in [(recipe(&[0, 1, 2, 3]), 3), (painted, 7)] {
        let export: Value = serde_json::from_slice(&studio.post("api/export", &recipe).1).unwrap();
        let files: Vec<&str> =
            export["files"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
        assert!(files.len() == count && files.iter().all(|name| !name.contains(['/', '\n'])), "{files:?}");
        for (index, name) in files.iter().enumerate() {
            desk.write(name, studio.request("GET", &format!("api/export/{index}"), &[], &[]).1);
        }
        assert_command_remakes(&desk, export["command"].as_str().unwrap(), files[0]);
    }
}

fn limits_and_bad_recipes_are_refused() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, &["ice.png"; 7].join(" "));
    let upload = |bytes: &[u8]| {
        let (status, words) = studio.request("POST", "api/sources?name=a.png", &[], bytes);
        (status, String::from_utf8(words).unwrap())
    };
    assert!(upload(b"P6 16000 16000 255\n").1.contains("two 8K images"));
    assert_eq!(upload(&vec![0; (256 << 20) + 1]).0, 413);
    assert_eq!(upload(&desk.read("clay.png")).0, 200);
    assert!(upload(&desk.read("clay.png")).1.contains("up to 8 sources"));

    let far = json!([{ "source": 0, "radius": 0.1, "softness": 0.5, "points": [[1e9, 0]] }]);
    for (key, value) in [
        ("width", json!(5000)),
        ("height", json!(0)),
        ("weights", json!([0, 0])),
        ("sources", json!([0, 99])),
        ("strokes", far),
    ] {
        let mut bad = recipe(&[0, 1]);
        bad[key] = value;
        assert_eq!(studio.post("api/preview", &bad).0, 422, "{key}");
    }
    let (status, pixels) = studio.post("api/preview", &recipe(&[0, 1]));
    assert_eq!((status, pixels.len()), (200, 4 * 70 * 48));
}

fn stale_work_is_cancelled() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png clay.png --quality best");
    let mut large = recipe(&[0, 1]);
    (large["width"], large["height"]) = (json!(2048), json!(2048));
    for stop in ["api/cancel", "api/preview"] {
        studio.post("api/exact", &recipe(&[0]));
        std::thread::scope(|scope| {
            let exact = scope.spawn(|| studio.post("api/exact", &large).0);
            wait_until("the synthesis is under way", || {
                (0.01..0.9).contains(&studio.get("api/progress").as_f64().unwrap())
            });
            assert_eq!(studio.post(stop, &recipe(&[0, 1])).0, 200);
            assert_eq!(exact.join().unwrap(), 409);
        });
    }
}
