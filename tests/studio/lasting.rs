//! Work that outlasts other changes, without a page.

use std::io::{Cursor, Write};

use serde_json::{Value, json};

use crate::common::drawing::{bond, draw};
use crate::common::quality::{brightness, correlation};
use crate::common::studio::Studio;
use crate::common::{Desk, repository, to_texture};
use crate::sources::{dab, drop_file, post, reds};

crate::tests!(
    undo_goes_back_through_any_number_of_layouts,
    paint_stays_on_its_pixels_whatever_the_area,
    the_others_stay_as_they_lie_when_one_is_replaced_or_removed,
    a_wall_that_joins_later_takes_the_common_stones,
    each_end_of_the_slider_shows_its_wall_at_its_own_size,
    several_materials_in_one_drop_or_archive_are_all_added,
    starting_again_adds_no_source_twice,
    masks_and_channels_go_by_a_sources_place,
    the_corrected_relief_of_version_1_is_told_once,
);

fn undo_goes_back_through_any_number_of_layouts() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png leaves.png --size 64");
    reds(&studio);
    drop_file(&studio, &desk, "clay.png", "");
    studio.edit(dab(2, 0.5));
    let first = reds(&studio);
    for seed in 1..=12 {
        studio.edit(json!({ "seed": seed }));
        assert!(reds(&studio) != first);
    }
    (0..12).for_each(|_| drop(post(&studio, "api/undo", &[])));
    assert!(reds(&studio) == first);
}

fn paint_stays_on_its_pixels_whatever_the_area() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png clay.png --size 96");
    let in_second_tile = json!({ "stroke": { "source": 1, "radius": 0.1, "softness": 0.2, "points": [[1.8, 1.5], [1.6, 1.3]] } });
    studio.edit(in_second_tile);
    post(
        &studio,
        "api/mask?source=0&name=a.png",
        &crate::common::mask(8, 8, |x, y| x < 2 && y < 2).encode("a.png").unwrap(),
    );
    let weights = |studio: &Studio| {
        post(studio, "api/finish", &[]);
        image::load_from_memory(&studio.bytes("api/export/5")).unwrap().to_luma8()
    };
    let first = weights(&studio);
    assert!(first[(76, 48)][0] == 255 && first[(8, 8)][0] == 0 && first[(40, 80)][0].abs_diff(128) < 2);
    for width in [48, 200, 96] {
        studio.edit(json!({ "width": width }));
        for (x, y, weight) in weights(&studio).enumerate_pixels() {
            let wanted = first.get_pixel_checked(x, y).map_or(128, |then| then[0]);
            assert!(weight[0].abs_diff(wanted) < 3, "{x}, {y} in {width}: {weight:?} for {wanted}");
        }
    }
    assert_eq!(studio.edit(json!({ "keep": 0 }))["recipe"]["size"], json!([96, 96]));
}

fn the_others_stay_as_they_lie_when_one_is_replaced_or_removed() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "leaves.png ice.png bricks.png --size 96");
    let first_alone = || {
        studio.edit(json!({ "weights": { "0": 100, "1": 0, "2": 0, "3": 0 } }));
        let picture = reds(&studio);
        post(&studio, "api/undo", &[]);
        picture
    };
    let before = first_alone();
    drop_file(&studio, &desk, "clay.png", "?replace=1");
    assert!(correlation(&first_alone(), &before) > 0.999);
    studio.edit(json!({ "remove": 2 }));
    assert!(correlation(&first_alone(), &before) > 0.999);
}

/// With 6, 10 and 16 courses, and dark joints.
fn walls(desk: &Desk) {
    for courses in [6u8, 10, 16] {
        let wall = draw(256, 0.05, bond(f32::from(courses / 2), courses.into()));
        to_texture(&wall).save(desk.path(&format!("{courses}.png"))).unwrap();
    }
}

/// The runs of dark rows.
fn courses(studio: &Studio) -> usize {
    let rows: Vec<f32> = reds(studio).chunks(256).map(|row| row.iter().sum()).collect();
    let least = rows.iter().copied().fold(f32::MAX, f32::min);
    let middle = 0.5 * (least + rows.iter().sum::<f32>() / 256.0);
    (0..256).filter(|&y| rows[y] < middle && rows[(y + 255) % 256] >= middle).count()
}

fn a_wall_that_joins_later_takes_the_common_stones() {
    let desk = Desk::new();
    walls(&desk);
    let studio = Studio::start(&desk, "6.png 10.png --size 256");
    let (before, common) = (reds(&studio), courses(&studio));
    drop_file(&studio, &desk, "16.png", "");
    studio.edit(json!({ "weights": { "0": 10, "1": 10, "2": 80 } }));
    assert_eq!(courses(&studio), common);
    assert!(correlation(&reds(&studio), &before) > 0.7);
}

fn each_end_of_the_slider_shows_its_wall_at_its_own_size() {
    let desk = Desk::new();
    walls(&desk);
    let studio = Studio::start(&desk, "6.png 16.png --size 256");
    let middle = reds(&studio);
    assert!((8..14).contains(&courses(&studio)));
    for (first, wanted) in [(100, 6), (0, 16)] {
        studio.edit(json!({ "weights": { "0": first, "1": 100 - first } }));
        assert_eq!(courses(&studio), wanted);
    }
    studio.edit(json!({ "weights": { "0": 50, "1": 50 } }));
    assert!(reds(&studio) == middle);
}

fn several_materials_in_one_drop_or_archive_are_all_added() {
    let desk = Desk::new();
    let mut files = Vec::new();
    for (name, sample) in [("rock", "ice"), ("moss", "leaves")] {
        desk.material(name, sample);
        files.extend(
            desk.list(name).into_iter().map(|file| (file.clone(), desk.read(&format!("{name}/{file}")))),
        );
    }
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in &files {
        zip.start_file(format!("{}/{}", &name[..4], &name[5..]), zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(bytes).unwrap();
    }
    desk.write("pack.zip", zip.finish().unwrap().into_inner());
    files.push(("clay.png".into(), desk.read("clay.png")));
    let sources = |state: Value| {
        let describe = |source: &Value| {
            format!("{}:{}", source["name"].as_str().unwrap(), source["maps"].as_array().unwrap().len())
        };
        state["sources"].as_array().unwrap().iter().map(describe).collect::<Vec<_>>().join(" ")
    };

    let listed: Vec<_> = files.iter().map(|(name, bytes)| json!([name, bytes.len()])).collect();
    let mut body = format!("{}\n", json!({ "folder": null, "files": listed })).into_bytes();
    files.iter().for_each(|(_, bytes)| body.extend(bytes));
    assert_eq!(sources(post(&Studio::start(&desk, ""), "api/drop", &body)), "moss:6 rock:6 clay.png:1");
    assert_eq!(sources(drop_file(&Studio::start(&desk, ""), &desk, "pack.zip", "")), "moss:6 rock:6");
    assert_eq!(sources(Studio::start(&desk, "pack.zip").get("api/brief")), "moss:6 rock:6");
}

fn starting_again_adds_no_source_twice() {
    let desk = Desk::new();
    desk.material("rock", "ice");
    let mut first = Studio::start(&desk, "work.motex rock leaves.png");
    let picture = reds(&first);
    first.interrupt();
    let again = Studio::start(&desk, "work.motex rock leaves.png");
    assert_eq!(again.get("api/brief")["recipe"]["sources"], json!([0, 1]));
    assert!(reds(&again) == picture);
}

fn masks_and_channels_go_by_a_sources_place() {
    let desk = Desk::new();
    let studio = Studio::start(&desk, "ice.png leaves.png --size 64");
    reds(&studio);
    for name in ["bricks.png", "clay.png"] {
        drop_file(&studio, &desk, name, "");
    }
    studio.edit(dab(3, 0.1));
    let files = post(&studio, "api/finish", &[])["files"].clone();
    let file = |name: &str| {
        let index =
            files.as_array().unwrap().iter().position(|file| *file == format!("blend-{name}.png")).unwrap();
        image::load_from_memory(&studio.bytes(&format!("api/export/{index}"))).unwrap()
    };
    assert_eq!(file("splat").to_rgba8()[(32, 32)].0, [0, 0, 0, 255]);
    assert!(brightness(&file("mask2").to_rgb32f()).iter().all(|&share| share == 0.0));
    let weights = ["weight0", "weight3"].map(|name| file(name).to_luma8());
    assert_eq!(weights.map(|weight| [weight[(2, 2)][0] / 2, weight[(32, 32)][0] / 2]), [[64, 0], [0, 127]]);
    studio.edit(json!({ "change": { "source": 3, "look": { "isHidden": true } } }));
    let (status, words) = studio.post("api/edit", &json!({ "edit": dab(3, 0.1) }));
    assert!(status == 422 && String::from_utf8_lossy(&words).contains("clay.png is hidden"));
}

fn the_corrected_relief_of_version_1_is_told_once() {
    let desk = Desk::new();
    for (name, is_told) in [("images", false), ("materials", true)] {
        desk.write(
            "old.motex",
            std::fs::read(repository(&format!("tests/fixtures/release-2/{name}.motex"))).unwrap(),
        );
        let studio = Studio::start(&desk, "old.motex");
        assert_eq!(
            studio.get("api/brief")["notice"].as_str().is_some_and(|words| words.contains("normals")),
            is_told
        );
        assert!(post(&studio, "api/seen", &[])["notice"].is_null());
        desk.write("new.motex", studio.bytes("api/project"));
        assert!(Studio::start(&desk, "new.motex").get("api/brief")["notice"].is_null());
    }
}
