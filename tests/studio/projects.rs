//! Projects, `motex render`, and the pictures that the server makes.

use std::io::{Cursor, Read};

use serde_json::{Value, json};

use crate::common::drawing::{bond, draw, hexagons};
use crate::common::quality::difference;
use crate::common::studio::Studio;
use crate::common::{Desk, load, repository, to_texture, wait_until};

crate::tests!(
    a_project_holds_its_sources_and_renders_as_it_exports,
    a_project_of_version_1_opens_with_its_layout,
    a_wall_of_mixed_stones_is_saved_whole,
    a_bad_project_is_refused_and_left_untouched,
    a_strangers_project_writes_only_the_output,
    a_file_that_something_else_changed_is_not_replaced,
    weights_change_the_mix_and_the_preview_has_the_exports_layout,
    under_cover_each_source_has_its_share_of_the_ground,
);

fn stroke(source: u32) -> Value {
    json!({ "stroke": { "source": source, "radius": 0.2, "softness": 0.5, "opacity": 0.8, "points": [[0.1, 0.2], [0.7, 0.6]] } })
}

fn fixture() -> Vec<u8> {
    std::fs::read(repository("tests/fixtures/projects/version-1.motex")).unwrap()
}

fn altered(index: impl Fn(&mut Value), entry: impl Fn(&str, &mut Vec<u8>)) -> Vec<u8> {
    crate::formats::altered(&fixture(), index, entry)
}

fn a_project_holds_its_sources_and_renders_as_it_exports() {
    let desk = Desk::new();
    desk.material("wall", "bricks");
    let studio = Studio::start(&desk, "work.motex leaves.png wall ice.png --size 90x70");
    for edit in
        [stroke(2), stroke(0), json!({ "remove": 0 }), json!({ "mix": "cover" }), json!({ "softness": 0.4 })]
    {
        studio.edit(edit);
    }
    assert_eq!(studio.request("POST", "api/finish", &[], &[]).0, 200);
    let mut export = zip::ZipArchive::new(Cursor::new(studio.bytes("api/export/0"))).unwrap();
    drop(studio);
    std::fs::remove_dir_all(desk.path("wall")).unwrap();
    desk.run("render work.motex -o out");
    assert_eq!((desk.list("out").len(), export.len()), (6, 6));
    for name in desk.list("out") {
        let mut bytes = Vec::new();
        export.by_name(&name.replace("out", "work")).unwrap().read_to_end(&mut bytes).unwrap();
        assert!(desk.read(&format!("out/{name}")) == bytes, "{name}");
    }
    desk.refuse("render work.motex -o out.png", 2, &["-o out"]);

    // It is saved as the work goes, so even a killed studio keeps it.
    let (before, studio) = (desk.read("work.motex"), Studio::start(&desk, "work.motex"));
    studio.bytes("api/view?view=lit&detail=rough");
    assert!(desk.read("work.motex") == before);
    studio.edit(json!({ "seed": 5 }));
    wait_until("it is saved", || studio.get("api/brief")["project"]["isSaved"] == true);
    drop(studio);
    assert_eq!(Studio::start(&desk, "work.motex").get("api/state")["recipe"]["seed"], 5);
}

fn a_wall_of_mixed_stones_is_saved_whole() {
    let desk = Desk::new();
    to_texture(&draw(200, 0.1, bond(4.0, 8.0))).save(desk.path("a.png")).unwrap();
    to_texture(&draw(200, 0.9, hexagons)).save(desk.path("b.png")).unwrap();
    for mix in ["average", "cover"] {
        let studio = Studio::start(&desk, &format!("{mix}.motex a.png b.png --size 230x180"));
        studio.edit(json!({ "mix": mix }));
        studio.edit(stroke(1));
        assert_eq!(studio.request("POST", "api/finish", &[], &[]).0, 200);
        let export = studio.bytes("api/export/0");
        drop(studio);
        let saved = zip::ZipArchive::new(Cursor::new(desk.read(&format!("{mix}.motex")))).unwrap();
        assert!(
            ["walls/0", "warps/0", "warps/1"].iter().all(|name| saved.index_for_name(name).is_some()),
            "{mix}"
        );
        desk.run(&format!("render {mix}.motex -o out.png"));
        assert!(desk.read("out.png") == export, "{mix}");
    }
}

fn a_project_of_version_1_opens_with_its_layout() {
    let desk = Desk::new();
    desk.write("old.motex", fixture());
    desk.run("render old.motex -o old");
    let then = load(repository("tests/fixtures/projects/version-1.png"));
    assert!(difference(&desk.image("old/old_color.png"), &then) < 4.0);
    let state = Studio::start(&desk, "old.motex").get("api/state");
    assert_eq!(
        (&state["strokes"], &state["recipe"]["scales"], &state["recipe"]["mix"]),
        (&json!(2), &json!([1.0, 0.75]), &json!("cover"))
    );
}

fn a_bad_project_is_refused_and_left_untouched() {
    let (desk, mut flipped) = (Desk::new(), fixture());
    let middle = flipped.len() / 2;
    flipped[middle] ^= 1;
    let with = |pointer: &str, value: Value| {
        altered(|index| *index.pointer_mut(pointer).unwrap() = value.clone(), |_, _| {})
    };
    for (bytes, words) in [
        (fixture()[..middle].to_vec(), "cut short"),
        (flipped, "damaged"),
        (desk.read("ice.png"), "not a motex project"),
        (Vec::new(), "not a motex project"),
        (with("/version", json!(4)), "update motex"),
        (with("/recipe/width", json!(1 << 20)), "damaged"),
        (with("/recipe/weights", json!([1])), "damaged"),
        (with("/recipe/sources", json!([0, 0])), "damaged"),
        (with("/recipe/strokes/0/source", json!(7)), "damaged"),
        (with("/recipe/export/name", json!("../../up")), "damaged"),
        (with("/recipe/export/format", json!("png/../../up")), "damaged"),
    ] {
        desk.write("bad.motex", &bytes);
        desk.refuse("render bad.motex -o out", 1, &["bad.motex", words]);
        desk.refuse("studio bad.motex --no-open", 1, &["bad.motex", words]);
        assert!(desk.read("bad.motex") == bytes);
    }
}

fn a_strangers_project_writes_only_the_output() {
    let desk = Desk::new();
    for (position, is_damaged) in [([0, 0, 0, 0], false), ([9, 0, 30, 0], false), ([255; 4], true)] {
        let field = |name: &str, bytes: &mut Vec<u8>| {
            if name.starts_with("layers/") {
                *bytes = position.repeat(bytes.len() / 4);
            }
        };
        desk.write(
            "in/foreign.motex",
            altered(|index| index["sources"][0]["name"] = json!("../../escaped.png"), field),
        );
        let before = desk.list("");
        if is_damaged {
            desk.refuse("render in/foreign.motex -o in/out", 1, &["foreign.motex", "damaged"]);
            desk.refuse("studio in/foreign.motex --no-open", 1, &["foreign.motex", "damaged"]);
        } else {
            desk.run("render in/foreign.motex -o in/out");
        }
        assert_eq!((desk.list(""), desk.list("in")), (before, vec!["foreign.motex".into(), "out".into()]));
        assert!(desk.list("in/out").iter().all(|name| name.starts_with("out_")));
    }
    desk.refuse("render in/foreign.motex -o in/foreign.motex", 2, &["overwritten"]);
}

fn a_file_that_something_else_changed_is_not_replaced() {
    let desk = Desk::new();
    desk.write("work.motex", fixture());
    let studios = [1, 2].map(|_| Studio::start(&desk, "work.motex"));
    for (seed, studio) in (1..).zip(&studios) {
        studio.edit(json!({ "seed": seed }));
        wait_until("it is saved", || studio.get("api/brief")["project"]["isSaved"] == true);
    }
    for (seed, name) in (1..).zip(["work.motex", "work-2.motex"]) {
        assert_eq!(Studio::start(&desk, name).get("api/state")["recipe"]["seed"], seed);
    }
}

fn weights_change_the_mix_and_the_preview_has_the_exports_layout() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "leaves.png bricks.png --size 768 --quality draft");
    let view = |detail: &str, side: u32| {
        let image = image::RgbaImage::from_raw(
            side,
            side,
            studio.bytes(&format!("api/view?view=color&detail={detail}")),
        )
        .unwrap();
        let greens: Vec<f64> =
            image::imageops::thumbnail(&image, 128, 128).pixels().map(|pixel| f64::from(pixel[1])).collect();
        let mean = greens.iter().sum::<f64>() / greens.len() as f64;
        let length = greens.iter().map(|green| (green - mean).powi(2)).sum::<f64>().sqrt();
        greens.into_iter().map(|green| (green - mean) / length).collect::<Vec<_>>()
    };
    let correlation = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let before = view("exact", 768);
    assert!(correlation(&before, &view("rough", 512)) > 0.98);
    studio.edit(json!({ "weights": { "0": 3, "1": 1 } }));
    assert!((0.85..0.999).contains(&correlation(&before, &view("exact", 768))));
    studio.edit(json!({ "seed": 1 }));
    assert!(correlation(&before, &view("exact", 768)) < 0.7);
}

fn under_cover_each_source_has_its_share_of_the_ground() {
    let desk = Desk::new();
    for (name, channel) in [("bricks", 0), ("leaves", 1), ("ice", 2)] {
        let mut image = image::open(desk.path(&format!("{name}.png"))).unwrap().to_rgb8();
        image
            .pixels_mut()
            .for_each(|pixel| pixel.0 = [0, 1, 2].map(|c| if c == channel { 200 + pixel[1] / 5 } else { 0 }));
        image.save(desk.path(&format!("{name}.png"))).unwrap();
    }
    let studio = Studio::start(&desk, "bricks.png leaves.png ice.png --size 200");
    studio.edit(json!({ "mix": "cover" }));
    for weights in [[0.6, 0.3, 0.1], [0.0, 0.25, 0.75], [1.0, 0.0, 0.0]] {
        studio.edit(json!({ "weights": { "0": weights[0], "1": weights[1], "2": weights[2] } }));
        let pixels = studio.bytes("api/view?view=color&detail=exact");
        let shares = [0, 1, 2].map(|c| {
            pixels
                .chunks(4)
                .map(|own| f64::from(own[c]) / own[..3].iter().map(|&part| f64::from(part)).sum::<f64>())
                .sum::<f64>()
                / 40_000.0
        });
        assert!(
            shares.iter().zip(weights).all(|(share, weight)| (share - weight).abs() < 0.025),
            "{shares:?}"
        );
    }
}
