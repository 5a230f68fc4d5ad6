//! From photographs and libraries to materials.

use std::io::Write;

use crate::common::quality::{brightness, correlation, fine_detail, seam};
use crate::common::{Desk, mask, noted};

fn maps(stem: &str) -> Vec<String> {
    ["color", "height", "normal", "occlusion", "roughness"].map(|map| format!("{stem}_{map}.png")).into()
}

#[test]
fn a_photograph_becomes_a_material_that_tiles_in_every_map() {
    let desk = Desk::with("stress-3");
    for line in [
        "material bricks.png",
        "material photo",
        "material bricks.png --corners 4,2,60,5,58,61,1,57",
        "tile --materials photo",
        "tile --materials bricks.png",
    ] {
        assert!(noted(&desk.run(&format!("{line} -o wall")), "are estimates"), "{line}");
        assert_eq!(desk.list("wall"), maps("wall"), "{line}");
        for image in maps("wall").iter().map(|map| desk.image(&format!("wall/{map}"))) {
            assert!(seam(&image) < 1.5 && fine_detail(&image) > 0.0, "{line}: {}", seam(&image));
        }
    }
    desk.refuse("material bricks.png -o wall.png", 2, &["-o wall"]);
}

#[test]
fn no_export_of_a_plain_image_is_flat_and_a_project_gives_the_same() {
    let desk = Desk::with("stress-3");
    mask(32, 32, |x, y| x + y < 9).save(desk.path("corner.png")).unwrap();
    for line in [
        "tile bricks.png",
        "fill bricks.png --hole corner.png",
        "tileset bricks.png ice.png --size 32",
        "tile --materials lib/leaves",
        "blend bricks.png leaves.png --project a.motex",
        "blend --materials bricks.png lib/clay --mix cover --project a.motex",
    ] {
        assert!(noted(&desk.run(&format!("{line} --export terrain3d -o out")), "estimates"), "{line}");
        let normals = desk.read("out/out_nrm_rgh.png");
        assert!(fine_detail(&desk.image("out/out_nrm_rgh.png")) > 0.02, "{line}");
        if line.contains("--project") {
            desk.run("render a.motex -o again/out");
            assert!(desk.read("again/out/out_nrm_rgh.png") == normals, "{line}");
            desk.run("render a.motex -o large --size 128");
            let (large, small) = (desk.image("large/large_nrm_rgh.png"), desk.image("out/out_nrm_rgh.png"));
            let large =
                image::imageops::resize(&large, small.width(), small.height(), image::imageops::Triangle);
            assert!(correlation(&brightness(&large), &brightness(&small)) > 0.7, "{line}");
        }
    }
}

#[test]
fn a_library_stands_for_all_of_its_materials_however_they_lie() {
    let desk = Desk::with("stress-3");
    let files = |name: &str| {
        desk.list(&format!("lib/{name}"))
            .into_iter()
            .map(move |file| (file.split('_').next().unwrap().to_owned(), file))
    };
    let zipped = |archive: &str, names: &[&str]| {
        let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (name, file) in names.iter().flat_map(|name| files(name)) {
            zip.start_file(format!("{name}/{file}"), zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(&desk.read(&format!("lib/{name}/{file}"))).unwrap();
        }
        desk.write(archive, zip.finish().unwrap().into_inner());
    };
    for (name, file) in ["clay", "ice"].into_iter().flat_map(files) {
        let bytes = desk.read(&format!("lib/{name}/{file}"));
        desk.write(&format!("flat/{file}"), &bytes);
        if name == "clay" {
            desk.write(&format!("mixed/clay/{file}"), &bytes);
        }
    }
    zipped("pack.zip", &["clay", "ice"]);
    for folder in ["zips", "mixed"] {
        ["clay", "ice"].into_iter().for_each(|name| zipped(&format!("{folder}/{name}.zip"), &[name]));
    }

    desk.run("blend --materials lib/clay lib/ice -o named/out");
    mask(32, 32, |x, y| x + y < 9).save(desk.path("corner.png")).unwrap();
    for library in ["flat", "pack.zip", "zips", "mixed"] {
        desk.run(&format!("blend --materials {library} -o out --project out.motex"));
        desk.run("render out.motex -o again/out");
        for folder in ["out", "again/out"] {
            assert!(
                desk.read(&format!("{folder}/out_height.png")) == desk.read("named/out/out_height.png"),
                "{library}"
            );
        }
        for command in ["tile", "fill --hole corner.png"] {
            desk.run(&format!("{command} --materials {library} -o each"));
            assert_eq!(desk.list("each"), ["clay", "ice"], "{command} {library}");
            std::fs::remove_dir_all(desk.path("each")).unwrap();
        }
    }
    assert_eq!(
        desk.run("grid --materials lib --size 32 --steps 2 -o sheet")["sources"].as_array().unwrap().len(),
        3
    );
    desk.write("zips/broken.zip", "PK");
    desk.refuse("blend --materials zips -o out", 1, &["broken.zip", "damaged"]);
}

#[test]
fn in_a_batch_each_source_has_its_own_hole_and_a_bad_one_stops_no_other() {
    let desk = Desk::new();
    for name in ["clay", "ice", "leaves"] {
        desk.write(&format!("scans/{name}.png"), desk.read(&format!("{name}.png")));
    }
    mask(64, 64, |x, y| x < 9 && y < 9).save(desk.path("masks/clay.png")).unwrap();
    mask(64, 64, |x, y| x > 54 && y > 54).save(desk.path("masks/leaves.png")).unwrap();
    let fail_in_part = |line: &str, words: &str| {
        let output = desk.command(line).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && said.contains(words) && said.contains("1 of 3"), "{said}");
    };
    fail_in_part("fill scans --hole masks -o clean", "add ice.png");
    for (name, changed) in [("clay", [true, false]), ("leaves", [false, true])] {
        let [old, new] = ["scans", "clean"].map(|folder| desk.image(&format!("{folder}/{name}.png")));
        assert_eq!([4, 60].map(|at| old[(at, at)] != new[(at, at)]), changed);
    }

    desk.write("scans/ice.png", "no picture");
    fail_in_part("material scans -o library", "ice.png");
    assert_eq!(
        (desk.list("library"), desk.list("library/clay")),
        (vec!["clay".into(), "leaves".into()], maps("clay"))
    );
}
