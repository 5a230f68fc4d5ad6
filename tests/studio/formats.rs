//! What projects store, and that those of earlier releases open as they were.

use std::io::{Cursor, Read, Write};

use serde_json::{Value, json};
use zip::write::SimpleFileOptions;

use crate::common::drawing::{Pebbles, bond, draw};
use crate::common::quality::{correlation, difference};
use crate::common::studio::Studio;
use crate::common::{Desk, crop, load, repository, to_texture};

crate::tests!(
    old_projects_keep_their_maps_also_once_they_are_saved_again,
    a_project_is_drawn_from_what_it_stores,
    a_kept_source_is_stored_at_the_pictures_size,
    a_damaged_layout_is_refused,
    a_project_keeps_its_pieces_and_the_brush_lays_them,
);

/// A project with its index and its other entries changed.
pub fn altered(project: &[u8], index: impl Fn(&mut Value), entry: impl Fn(&str, &mut Vec<u8>)) -> Vec<u8> {
    let mut old = zip::ZipArchive::new(Cursor::new(project)).unwrap();
    let mut new = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for place in 0..old.len() {
        let (mut file, mut bytes) = (old.by_index(place).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        if name == "project.json" {
            let mut own = serde_json::from_slice(&bytes).unwrap();
            index(&mut own);
            bytes = own.to_string().into();
        }
        entry(&name, &mut bytes);
        new.start_file(name, SimpleFileOptions::default()).unwrap();
        new.write_all(&bytes).unwrap();
    }
    new.start_file("../escaped.txt", SimpleFileOptions::default()).unwrap();
    new.finish().unwrap().into_inner()
}

fn with_value(project: &[u8], pointer: &str, value: Value) -> Vec<u8> {
    altered(project, |index| *index.pointer_mut(pointer).unwrap() = value.clone(), |_, _| {})
}

fn old_projects_keep_their_maps_also_once_they_are_saved_again() {
    // Release 3 corrected the relief of version 1's covers, so that project's height and normals are left out.
    for (release, name, maps) in [
        ("release-2", "images", &[][..]),
        ("release-2", "materials", &["color", "roughness"]),
        ("release-3", "average", &["color", "normal_gl"]),
        ("release-3", "painted", &["color", "normal_dx"]),
        ("release-3", "cover", &["color", "height", "normal"]),
        ("release-3", "walls", &[]),
        ("release-3", "mixed-wall", &[]),
    ] {
        let (desk, folder) = (Desk::new(), repository(&format!("tests/fixtures/{release}")));
        desk.write("old.motex", std::fs::read(folder.join(format!("{name}.motex"))).unwrap());
        let saved_again = Studio::start(&desk, "old.motex").bytes("api/project");
        altered(&saved_again, |index| assert_eq!(index["version"], 3), |_, _| {});
        desk.write("new.motex", saved_again);

        let output = if maps.is_empty() { format!("{name}.png") } else { name.into() };
        let files = maps.iter().map(|map| format!("{name}/{name}_{map}.png"));
        let files: Vec<String> = files.chain(maps.is_empty().then(|| output.clone())).collect();
        for project in ["old", "new"] {
            desk.run(&format!("render {project}.motex -o {output}"));
            for file in &files {
                let (now, then) = (desk.image(file), load(folder.join(file)));
                let worst =
                    now.iter().zip(then.iter()).map(|(a, b)| 255.0 * (a - b).abs()).fold(0.0, f32::max);
                assert!(worst < 2.01, "{project} {file}: {worst}");
            }
        }
    }
}

/// Of a wall under clay.
fn saved_cover(desk: &Desk, edits: &[Value]) -> (Vec<u8>, Vec<u8>) {
    to_texture(&draw(128, 0.1, bond(4.0, 8.0))).save(desk.path("wall.png")).unwrap();
    let studio = Studio::start(desk, "wall.png clay.png --size 128");
    edits.iter().for_each(|edit| drop(studio.edit(edit.clone())));
    assert_eq!(studio.request("POST", "api/finish", &[], &[]).0, 200);
    (studio.bytes("api/project"), studio.bytes("api/export/0"))
}

/// If anything were detected again, it would not matter what the project says was found.
fn a_project_is_drawn_from_what_it_stores() {
    let desk = Desk::new();
    let (project, export) = saved_cover(&desk, &[]);
    let render = |project: Vec<u8>| {
        desk.write("work.motex", project);
        let report = desk.run("render work.motex -o out.png");
        (report["sources"][0]["kind"].clone(), desk.image("out.png"))
    };
    let (kind, picture) = render(project.clone());
    assert!(kind == "stones" && desk.read("out.png") == export);
    let without_rule = |index: &mut Value| {
        index["recipe"]["drawing"].as_object_mut().unwrap().remove("rounds_relief").unwrap();
    };
    assert!(difference(&render(altered(&project, without_rule, |_, _| {})).1, &picture) < 0.1);
    let flattened = |name: &str, bytes: &mut Vec<u8>| {
        let half = bytes.len() / 2;
        if name == "stones/0" {
            bytes[half..].fill(0);
        }
    };
    assert!(difference(&render(altered(&project, |_| {}, flattened)).1, &picture) > 3.0);
    let (kind, as_surface) = render(with_value(&project, "/sources/0/layer/analysis/kind", json!("surface")));
    assert!(kind == "surface" && as_surface != picture);

    // So is a material: its maps are not chosen again by their names.
    desk.material("rock", "ice");
    let studio = Studio::start(&desk, "rock");
    studio.bytes("api/view?view=lit&detail=rough");
    let without_metal = |index: &mut Value| {
        index["sources"][0]["origins"]["maps"].as_array_mut().unwrap().retain(|map| map["map"] != "metalness")
    };
    desk.write("rock.motex", altered(&studio.bytes("api/project"), without_metal, |_, _| {}));
    desk.run("render rock.motex -o maps");
    assert_eq!(desk.list("maps").len(), desk.list("rock").len() - 1);
}

fn a_kept_source_is_stored_at_the_pictures_size() {
    let desk = Desk::new();
    let (project, export) =
        saved_cover(&desk, &[json!({ "keep": 1 }), json!({ "width": 150 }), json!({ "height": 64 })]);
    // Another seed would extend it in another way.
    desk.write("work.motex", with_value(&project, "/recipe/job/seed", json!(9)));
    desk.run("render work.motex -o reseeded.png");
    desk.write("work.motex", project);
    desk.run("render work.motex -o out.png");
    assert!(desk.read("out.png") == export);
    let [reseeded, original] = ["reseeded.png", "out.png"].map(|name| desk.image(name));
    let same = reseeded.pixels().zip(original.pixels()).filter(|(a, b)| (a[0] - b[0]).abs() < 0.02).count();
    assert!(same > 150 * 64 * 4 / 5, "{same}");
}

fn a_damaged_layout_is_refused() {
    let desk = Desk::new();
    let (project, _) =
        saved_cover(&desk, &[json!({ "keep": 1 }), json!({ "width": 150 }), json!({ "height": 64 })]);
    let mut damaged = Vec::from([
        with_value(&project, "/sources/0/layer/analysis/stones/count", json!(1)),
        with_value(&project, "/sources/0/layer/analysis/stones/radius", json!(0)),
        with_value(&project, "/sources/0/layer/analysis/pixel_size", json!(0)),
        with_value(&project, "/sources/0/layer/frame/width", json!(3)),
        with_value(&project, "/sources/1/layer/extension/maps/0/channels", json!(4)),
        with_value(&project, "/sources/1/layer/extension", Value::Null),
        with_value(&project, "/recipe/drawing/edges/grain", json!(1e30)),
        with_value(&project, "/recipe/job/keep", json!(5)),
        with_value(&project, "/recipe/job/size", Value::Null),
    ]);
    for entry in ["stones/0", "extension"] {
        let cut =
            |name: &str, bytes: &mut Vec<u8>| bytes.truncate(if name == entry { 40 } else { usize::MAX });
        damaged.push(altered(&project, |_| {}, cut));
    }
    for (case, bytes) in damaged.into_iter().enumerate() {
        let name = &format!("bad-{case}.motex");
        desk.write(name, bytes);
        desk.refuse(&format!("render {name} -o out.png"), 1, &[name, "damaged"]);
    }
}

fn a_project_keeps_its_pieces_and_the_brush_lays_them() {
    let desk = Desk::new();
    to_texture(&Pebbles::ORANGE.draw(256)).save(desk.path("pebbles.png")).unwrap();
    let studio = Studio::start(&desk, "ice.png pebbles.png --size 256");
    studio.edit(json!({"mix": "cover"}));
    studio.edit(json!({"weights": {"0": 80, "1": 20}}));
    let rendered = |project: &[u8]| {
        desk.write("heap.motex", project);
        let report = desk.run("render heap.motex -o out.png");
        (desk.image("out.png"), report)
    };
    studio.bytes("api/view?view=color&detail=rough");
    let project = studio.bytes("api/project");
    desk.run("blend ice.png pebbles.png --size 256 --mix cover --weights 4,1 -o blend.png");
    // The ground between them differs, since a cover that can be painted is not matched to a histogram.
    let places = |image: &image::Rgb32FImage| {
        image.pixels().map(|pixel| f32::from(pixel[0] - pixel[2] > 0.3)).collect::<Vec<_>>()
    };
    let before = rendered(&project).0;
    assert!(correlation(&places(&before), &places(&desk.image("blend.png"))) > 0.99);

    // Without the stored pieces it is refused, rather than searched again.
    let without = altered(&project, |_| {}, |name, bytes| bytes.retain(|_| !name.starts_with("pieces/")));
    // The studio may save beside a refusal at any moment.
    let apart = Desk::new();
    apart.write("damaged.motex", without);
    apart.refuse("render damaged.motex -o out.png", 1, &["damaged.motex"]);

    let source = studio.get("api/state")["recipe"]["sources"][1].clone();
    studio
        .edit(json!({"stroke": {"source": source, "radius": 0.2, "softness": 0.1, "points": [[0.5, 0.5]]}}));
    let painted = rendered(&studio.bytes("api/project")).0;
    let pebbles =
        |image| crop(image, 98, 98, 60, 60).pixels().filter(|pixel| pixel[0] - pixel[2] > 0.3).count();
    assert!(pebbles(&painted) > 3000 && pebbles(&before) < 1500);
    assert!(difference(&crop(&painted, 0, 0, 256, 40), &crop(&before, 0, 0, 256, 40)) < 1.0);
}
