//! Maps and files mean what their makers meant, and every map counts.

use image::Rgb32FImage;

use crate::common::quality::{channel_mean, correlation, difference};
use crate::common::{Desk, noted};

fn channel(image: &Rgb32FImage, channel: usize) -> Vec<f32> {
    image.pixels().map(|pixel| pixel[channel]).collect()
}

fn exported(desk: &Desk, material: &str) -> impl Fn(&str) -> Rgb32FImage {
    desk.run(&format!("blend --materials {material} --keep {material} --export unreal -o out"));
    |map| desk.image(&format!("out/T_out_{map}.png"))
}

#[test]
fn a_seam_in_any_one_map_is_mended() {
    let desk = Desk::with("reports-3/normals");
    let step = |image: &Rgb32FImage| {
        let (width, height) = image.dimensions();
        255.0 * (0..height).map(|y| (image[(0, y)][0] - image[(width - 1, y)][0]).abs()).sum::<f32>()
            / height as f32
    };
    assert!(!noted(&desk.run("tile --materials drift -o out"), "already"));
    assert!(step(&desk.image("out/out_normal_gl.png")) < 9.0);

    crate::common::write_material(&desk.path("rough/rough"), &desk.image("drift/clay_color.png"));
    image::GrayImage::from_fn(128, 128, |x, y| [(100 + x / 4 + (x * 7 + y * 13) % 5) as u8].into())
        .save(desk.path("rough/rough_roughness.png"))
        .unwrap();
    desk.run("tile --materials rough -o other");
    assert!(step(&desk.image("other/other_roughness.png")) < 8.0);
}

#[test]
fn varying_turns_all_normals_but_not_their_mean_lean() {
    let desk = Desk::with("reports-3/normals");
    for vary in ["rotate", "flip"] {
        desk.run(&format!("blend --materials leaning --vary {vary} --size 256 -o out"));
        let coarse =
            image::imageops::resize(&desk.image("out/out_normal_gl.png"), 8, 8, image::imageops::Triangle);
        let mean = [0, 1].map(|c| channel_mean(&coarse, c) as f32);
        let stray = crate::common::quality::rms(
            coarse.pixels().map(|pixel| 2.0 * (pixel[0] - mean[0]).hypot(pixel[1] - mean[1])),
        );
        assert!(stray.to_degrees() < 1.0, "{vary}: {}", stray.to_degrees());
        for kind in ["coat", "bent"] {
            let files =
                desk.run(&format!("blend --materials {kind} --vary {vary} --size 192 -o {kind}s"))["files"]
                    .clone();
            let [main, other] = [1, 2].map(|place| desk.image(files[place].as_str().unwrap()));
            assert!(
                (0..2).all(|c| correlation(&channel(&main, c), &channel(&other, c)) > 0.97),
                "{kind}, {vary}"
            );
        }
    }
}

#[test]
fn normals_from_an_8_bit_height_show_no_contour_lines() {
    let desk = Desk::with("reports-3/materials");
    let wave = |x: u32, y: u32| [x, 2 * y].map(|at| std::f32::consts::TAU * at as f32 / 128.0);
    let height = |x: u32, y: u32| {
        [(128.0 + 4.0 * wave(x, y)[0].sin() + 3.0 * wave(x, y)[1].sin()).round() as u8].into()
    };
    image::GrayImage::from_fn(128, 128, height).save(desk.path("gentle/clay_height.png")).unwrap();
    let normals = exported(&desk, "gentle")("N");
    for axis in 0..2 {
        let slopes: Vec<f32> = normals.enumerate_pixels().map(|(x, y, _)| -wave(x, y)[axis].cos()).collect();
        assert!(
            correlation(&channel(&normals, axis), &slopes) > 0.95,
            "{}",
            correlation(&channel(&normals, axis), &slopes)
        );
    }
}

#[test]
fn glued_names_specular_colours_and_minecrafts_packing_are_understood() {
    let desk = Desk::with("reports-3/materials");
    assert!((255.0 * channel_mean(&exported(&desk, "glued")("ORM"), 1) - 153.0).abs() < 1.0);

    let (map, [diffuse, specular]) = (
        exported(&desk, "specular"),
        ["diffuse", "specular"].map(|name| desk.image(&format!("specular/gilt_{name}.png"))),
    );
    let (colour, packed) = (map("BC"), map("ORM"));
    for (x, y, own) in specular.enumerate_pixels() {
        let (wanted, metalness) = if own[0] > 0.9 { (own, 1.0) } else { (&diffuse[(x, y)], 0.0) };
        assert!(
            (0..3).all(|c| (colour[(x, y)][c] - wanted[c]).abs() < 0.01)
                && (packed[(x, y)][2] - metalness).abs() < 0.01
        );
    }
    // A mere level of gloss makes no metal.
    image::GrayImage::from_pixel(64, 64, [200].into()).save(desk.path("specular/gilt_specular.png")).unwrap();
    assert_eq!(channel_mean(&exported(&desk, "specular")("ORM"), 2), 0.0);

    let (map, [lamp, mer]) =
        (exported(&desk, "mer"), ["lamp", "lamp_mer"].map(|name| desk.image(&format!("mer/{name}.png"))));
    let (packed, glow) = (map("ORM"), map("E"));
    assert!(channel(&packed, 2) == channel(&mer, 0) && channel(&packed, 1) == channel(&mer, 2));
    assert!(
        difference(
            &glow,
            &Rgb32FImage::from_fn(64, 64, |x, y| lamp[(x, y)].0.map(|value| value * mer[(x, y)][1]).into())
        ) < 0.6
    );
}

#[test]
fn terrain3d_keeps_the_occlusion_in_the_normals_length() {
    let desk = Desk::with("stress-3/terrain3d");
    desk.run("blend --materials packed --keep packed -o in");
    assert!(difference(&desk.image("in/in_occlusion.png"), &desk.image("plain/rock_ao.png")) < 3.0);
    assert!(!noted(&desk.run("blend --materials plain --keep plain --export terrain3d -o out"), "no place"));
    assert!(difference(&desk.image("out/out_nrm_rgh.png"), &desk.image("packed/rock_nrm_rgh.png")) < 1.0);
}

#[test]
fn dds_files_are_read_as_their_headers_say() {
    let desk = Desk::with("stress-3");
    for (name, wanted) in [("premultiplied", [200.0, 120.0, 60.0]), ("a8l8", [78.0; 3])] {
        desk.run(&format!("blend dds/{name}.dds --keep dds/{name}.dds -o out.png"));
        assert!(
            (0..3).all(|c| (255.0 * channel_mean(&desk.image("out.png"), c) - wanted[c]).abs() < 3.0),
            "{name}"
        );
    }
    let files = desk.run("blend --materials dds/dxt5nm --keep dds/dxt5nm -o out")["files"].clone();
    let (read, wanted) = (desk.image(files[1].as_str().unwrap()), desk.image("lib/clay/clay_normal.png"));
    assert!((0..2).all(|c| correlation(&channel(&read, c), &channel(&wanted, c)) > 0.98));
}

#[test]
fn hdr_in_a_png_keeps_its_highlights() {
    let desk = Desk::new();
    // The signal levels of 1,000 nits in PQ, and of the peak in HLG.
    for (curve, level, wanted) in [(16, 192, 1000.0 / 203.0), (18, 255, 1.0 / 0.265)] {
        let mut bytes = Vec::new();
        let mut writer = png::Encoder::new(&mut bytes, 16, 16).write_header().unwrap();
        writer.write_chunk(png::chunk::cICP, &[1, curve, 0, 1]).unwrap();
        writer.write_image_data(&[level; 256]).unwrap();
        writer.finish().unwrap();
        desk.write("hdr.png", bytes);
        assert!(noted(&desk.run("blend hdr.png -o out.exr"), "HDR"));
        assert!((channel_mean(&desk.image("out.exr"), 0) / wanted - 1.0).abs() < 0.03);
    }
}

#[test]
fn names_and_folders_are_taken_as_people_give_them() {
    let desk = Desk::with("stress-3");
    desk.run("blend ice.png clay.png --masks 'names/mask, final.png' -o out.png");
    desk.run("blend ice.png clay.png --avoid '-,names/mask, final.png' -o out.png");
    assert!(noted(
        &desk.run("grid names/砖墙.png names/落ち葉.png --size 32 --steps 2 -o out.png"),
        "labelled 'source 1'"
    ));
    desk.run("tile --materials lib -o all");
    assert_eq!(desk.list("all"), ["clay", "ice", "leaves"]);
    assert!(noted(&desk.run("tile --materials photo -o one"), "color from IMG_2041.jpg"));
    // No name on Windows has a colon.
    if cfg!(unix) {
        desk.run("tileset ice.png clay.png --size 16 -o a:b");
        assert!(String::from_utf8(desk.read("a:b/a:b.tsx")).unwrap().contains(r#"source="./a:b_color.png""#));
    }

    // A program that opens two materials as one gets the first alone.
    for file in ["clay/clay_color", "clay/clay_height", "ice/ice_color", "ice/ice_normal"] {
        desk.write(
            &format!("two/{}.png", file.split_once('/').unwrap().1),
            desk.read(&format!("lib/{file}.png")),
        );
    }
    let (first, listing) = motex::Material::open(desk.path("two")).unwrap();
    assert!(listing.notes.iter().any(|note| note.contains("left out ice")));
    assert_eq!(first.maps().map(|(map, _)| map.name()).collect::<Vec<_>>(), ["color", "height"]);
}

#[test]
fn counts_are_masses_names_are_text_and_far_points_keep_their_digits() {
    let desk = Desk::with("reports-3/clouds");
    let psi = |line: &str| desk.run(&format!("barycenter {line}"))["psi"].as_f64().unwrap();
    assert!(
        (psi("count-a.csv count-b.csv") - 8.8).abs() < 0.05
            && (psi("probability-a.csv probability-b.csv") - 6.9).abs() < 0.05
    );
    desk.write("b.csv", "x,y\n0,0\n");
    for header in ["x,y,Counts", "x,y,FREQ", "x,y,n", "x,y,cell count", "x,y,prob."] {
        desk.write("a.csv", format!("{header}\n0,0,3\n4,0,1\n"));
        assert_eq!(psi("a.csv b.csv"), 1.0, "{header}");
    }
    for table in ["who,x,y\n#1,0,0\n#2,4,0\n", "name,x,y\nAnn,0,0\n2,4,0\n", "x,y,site\n0,0,#2\n4,0,3rd\n"] {
        desk.write("a.csv", table);
        assert_eq!(psi("a.csv b.csv"), 2.0, "{table}");
    }

    assert!((psi("far -o far.csv") - psi("near -o near.csv")).abs() < 1e-4);
    let [far, near] =
        ["far.csv", "near.csv"].map(|name| motex::measure_file::read(desk.path(name)).unwrap().measure);
    for (far, near) in far.points().chunks(2).zip(near.points().chunks(2)) {
        assert!((far[0] - 1e9 - near[0]).abs() < 1e-6 && (far[1] - 1.7e12 - near[1]).abs() < 1e-3);
    }
    assert_eq!(psi("far/a.csv far/a.csv far/a.csv") + psi("near/a.csv near/a.csv near/a.csv"), 0.0);
}
