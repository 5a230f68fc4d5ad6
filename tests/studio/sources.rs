//! Sources that join, leave and change, without a page.

use serde_json::{Value, json};

use crate::common::drawing::{draw, tiles};
use crate::common::quality::{correlation, difference};
use crate::common::studio::Studio;
use crate::common::{Desk, mask, to_texture};

crate::tests!(
    a_source_that_joins_finished_work_changes_nothing,
    looks_masks_and_replacements_keep_the_layout_and_are_saved,
    the_export_has_the_coverage_and_a_splat_map,
    a_built_source_and_a_natural_one_start_out_covering,
    a_kept_source_stays_under_its_paint_in_a_larger_area,
    a_hard_brush_follows_the_relief,
    what_a_project_cannot_hold_is_refused_with_true_advice,
);

pub fn reds(studio: &Studio) -> Vec<f32> {
    studio.bytes("api/view?view=color&detail=exact").iter().step_by(4).map(|&red| f32::from(red)).collect()
}

pub fn dab(source: u32, softness: f32) -> Value {
    json!({ "stroke": { "source": source, "radius": 0.2, "softness": softness, "points": [[0.5, 0.5]] } })
}

pub fn post(studio: &Studio, path: &str, body: &[u8]) -> Value {
    let (status, answer) = studio.request("POST", path, &[], body);
    assert_eq!(status, 200, "{}", String::from_utf8_lossy(&answer));
    serde_json::from_slice(&answer).unwrap()
}

pub fn drop_file(studio: &Studio, desk: &Desk, name: &str, query: &str) -> Value {
    let manifest = json!({ "folder": null, "files": [[name, desk.read(name).len()]] });
    post(
        studio,
        &format!("api/drop{query}"),
        &[format!("{manifest}\n").into_bytes(), desk.read(name)].concat(),
    )
}

fn a_source_that_joins_finished_work_changes_nothing() {
    for mix in ["average", "cover"] {
        let desk = Desk::new();
        let studio = Studio::start(&desk, "ice.png leaves.png --size 96");
        studio.edit(json!({ "mix": mix }));
        studio.edit(json!({ "weights": { "0": 70, "1": 30 } }));
        let before = reds(&studio);
        assert_eq!(drop_file(&studio, &desk, "clay.png", "")["recipe"]["weights"], json!([70.0, 30.0, 0.0]));
        assert!(reds(&studio) == before);
        desk.write("waiting.motex", studio.bytes("api/project"));
        assert!(reds(&Studio::start(&desk, "waiting.motex")) == before);

        // Once it is painted, the others still lie as they did.
        studio.edit(dab(2, 0.5));
        let after = reds(&studio);
        assert!(
            after[48 * 96 + 48] > 180.0 && correlation(&after[..96 * 24], &before[..96 * 24]) > 0.95,
            "{mix}"
        );
    }
}

fn looks_masks_and_replacements_keep_the_layout_and_are_saved() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png clay.png --size 64");
    studio.edit(json!({ "weights": { "0": 100, "1": 0 } }));
    let bare = reds(&studio);
    post(
        &studio,
        "api/mask?source=1&name=left.png",
        &mask(32, 32, |x, _| x < 16).encode("left.png").unwrap(),
    );
    let is_right_half_bare =
        |reds: &[f32]| (0..64 * 64).filter(|at| at % 64 > 36).all(|at| (reds[at] - bare[at]).abs() < 1.5);
    let painted = reds(&studio);
    assert!(painted[64 * 9 + 9] > 180.0 && is_right_half_bare(&painted));

    studio.edit(json!({ "look": { "source": 1, "look": { "isHidden": true } } }));
    assert!(reds(&studio) == bare);
    studio.edit(json!({ "look": { "source": 1, "look": { "tint": "#808080" } } }));
    assert!((reds(&studio)[64 * 9 + 9] - 0.5 * painted[64 * 9 + 9]).abs() < 3.0);
    let state = drop_file(&studio, &desk, "leaves.png", "?replace=1");
    assert_eq!((&state["recipe"]["sources"], &state["strokes"]), (&json!([0, 2]), &json!(1)));
    let replaced = reds(&studio);
    assert!(replaced != painted && is_right_half_bare(&replaced));
    desk.write("copy.motex", studio.bytes("api/project"));
    assert!(reds(&Studio::start(&desk, "copy.motex")) == replaced);
    assert_eq!(studio.request("POST", "api/mask?source=0&name=a.txt", &[], b"words").0, 422);
}

fn the_export_has_the_coverage_and_a_splat_map() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png clay.png --size 128");
    studio.edit(json!({ "mix": "cover" }));
    assert_eq!(
        post(&studio, "api/finish", &[])["files"],
        json!(["blend.png", "blend-mask0.png", "blend-mask1.png", "blend-splat.png"])
    );
    let [picture, clay, splat] = [0, 2, 3].map(|file| {
        image::load_from_memory(&studio.bytes(&format!("api/export/{file}"))).unwrap().to_rgb32f()
    });
    let channel =
        |image: &image::Rgb32FImage, c: usize| image.pixels().map(|pixel| pixel[c]).collect::<Vec<_>>();
    assert!(
        correlation(&channel(&picture, 0), &channel(&clay, 0)) > 0.9
            && correlation(&channel(&splat, 1), &channel(&clay, 0)) > 0.999
    );
    assert!(difference(&picture, &clay) > 1.0);
}

fn floor(desk: &Desk) {
    to_texture(&draw(256, 0.1, tiles)).save(desk.path("floor.png")).unwrap();
}

fn a_built_source_and_a_natural_one_start_out_covering() {
    let desk = Desk::new();
    floor(&desk);
    for (sources, mix) in [
        ("floor.png clay.png", "cover"),
        ("clay.png floor.png", "cover"),
        ("floor.png floor.png", "average"),
        ("ice.png clay.png", "average"),
    ] {
        assert_eq!(Studio::start(&desk, sources).get("api/brief")["recipe"]["mix"], mix, "{sources}");
    }
}

fn a_kept_source_stays_under_its_paint_in_a_larger_area() {
    let desk = Desk::new();
    floor(&desk);
    let studio = Studio::start(&desk, "floor.png clay.png --size 256");
    for edit in [json!({ "keep": 0 }), json!({ "weights": { "0": 100, "1": 0 } }), dab(1, 0.5)] {
        studio.edit(edit);
    }
    let before = reds(&studio);
    studio.edit(json!({ "width": 512 }));
    let left: Vec<f32> = reds(&studio).chunks(512).flat_map(|row| row[..256].to_vec()).collect();
    assert!(correlation(&left, &before) > 0.95, "{}", correlation(&left, &before));
}

fn a_hard_brush_follows_the_relief() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "leaves.png clay.png --size 400 --quality draft");
    for edit in [json!({ "mix": "cover" }), json!({ "weights": { "0": 100, "1": 0 } }), dab(1, 0.0)] {
        studio.edit(edit);
    }
    post(&studio, "api/finish", &[]);
    let share = image::load_from_memory(&studio.bytes("api/export/2")).unwrap().to_luma8();
    let radii = |is_covered: bool| {
        let pixels = share.enumerate_pixels().filter(move |(_, _, share)| (share[0] > 127) == is_covered);
        pixels.map(|(x, y, _)| (x as f32 - 200.0).hypot(y as f32 - 200.0))
    };
    let (furthest, nearest_bare) = (radii(true).fold(0.0, f32::max), radii(false).fold(f32::MAX, f32::min));
    assert!(furthest < 81.0 && furthest - nearest_bare > 6.0, "{furthest}, {nearest_bare}");
}

fn what_a_project_cannot_hold_is_refused_with_true_advice() {
    let desk = Desk::new();
    desk.material("huge", "clay");
    std::fs::File::options()
        .append(true)
        .open(desk.path("huge/huge_height.png"))
        .unwrap()
        .set_len(3 << 30)
        .unwrap();
    desk.refuse("studio huge --no-open", 1, &["huge", "2 GiB", "not needed"]);
}
