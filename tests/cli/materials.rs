use std::io::Write;

use image::{DynamicImage, Rgb, Rgb32FImage};

use crate::common::quality::{brightness, channel_mean, correlation};
use crate::common::{Desk, noted};

/// Saves a material whose height is its colour's red, with the normals of that height.
fn material(desk: &Desk, source: &str, [colour, height, normal]: [&str; 3], green: f32) {
    let image = desk.image(source);
    let at = |x: u32, y: u32| image[(x % 64, y % 64)][0];
    let normals = Rgb32FImage::from_fn(64, 64, |x, y| {
        let n = [at(x + 63, y) - at(x + 1, y), green * (at(x, y + 1) - at(x, y + 63)), 0.5];
        Rgb(n.map(|part| 0.5 + 0.5 * part / n.iter().map(|part| part * part).sum::<f32>().sqrt()))
    });
    desk.write(colour, desk.read(source));
    DynamicImage::from(Rgb32FImage::from_fn(64, 64, |x, y| Rgb([at(x, y); 3])))
        .to_luma16()
        .save(desk.path(height))
        .unwrap();
    DynamicImage::from(normals).to_rgb8().save(desk.path(normal)).unwrap();
}

/// Near 1 if green rises where the height rises down the image, as in OpenGL; near −1 for DirectX.
fn green_against_slope(normals: &Rgb32FImage, heights: &Rgb32FImage) -> f64 {
    let slope = |(x, y, _): (u32, u32, _)| heights[(x, (y + 1) % 64)][0] - heights[(x, (y + 63) % 64)][0];
    correlation(
        &normals.pixels().map(|n| n[1]).collect::<Vec<_>>(),
        &heights.enumerate_pixels().map(slope).collect::<Vec<_>>(),
    )
}

fn desk() -> Desk {
    let desk = Desk::new();
    material(&desk, "leaves.png", ["gl/l_diff_1k.png", "gl/l_disp_1k.png", "gl/l_nor_gl_1k.png"], 1.0);
    material(
        &desk,
        "bricks.png",
        ["dx/B1_1K_Color.png", "dx/B1_1K_Displacement.png", "dx/B1_1K_NormalDX.png"],
        -1.0,
    );
    material(
        &desk,
        "bricks.png",
        ["unnamed/b_BaseColor.png", "unnamed/b_Height.png", "unnamed/b_Normal.png"],
        -1.0,
    );
    desk
}

#[test]
fn all_maps_share_one_layout_and_one_normal_convention() {
    let desk = desk();
    for (sources, normal, sign) in
        [("gl dx", "normal_gl", 1.0), ("gl unnamed", "normal_gl", 1.0), ("dx unnamed", "normal_dx", -1.0)]
    {
        let report = desk.run(&format!("blend --materials {sources} -o out"));
        assert_eq!(noted(&report, "converted them to OpenGL"), sign > 0.0);
        let [colour, height, normals] =
            ["color", "height", normal].map(|map| desk.image(&format!("out/out_{map}.png")));
        assert!(correlation(&brightness(&colour), &brightness(&height)) > 0.9);
        assert!(sign * green_against_slope(&normals, &height) > 0.7, "{sources}");
        assert!(
            normals
                .pixels()
                .all(|n| (n.0.iter().map(|part| (2.0 * part - 1.0).powi(2)).sum::<f32>().sqrt() - 1.0).abs()
                    < 0.01)
        );
        assert_eq!(image::open(desk.path("out/out_height.png")).unwrap().color(), image::ColorType::L16);
    }
    assert_eq!(desk.run("blend --materials out -o again")["files"].as_array().unwrap().len(), 3);
}

#[test]
fn a_missing_map_is_reported_and_data_is_not_converted() {
    let desk = desk();
    Rgb32FImage::from_pixel(32, 32, Rgb([0.6, 0.2, 0.8])).save(desk.path("gl/l_arm_1k.exr")).unwrap();
    desk.write("gl/preview.png", desk.read("ice.png"));
    let report = desk.run("blend --materials gl dx --grey -o out");
    assert!(
        ["dx has no roughness map", "dx has no metalness map", "preview.png"]
            .iter()
            .all(|words| noted(&report, words))
    );
    for (map, expected) in [("occlusion", 0.8), ("roughness", 0.35), ("metalness", 0.4)] {
        assert!(
            (channel_mean(&desk.image(&format!("out/out_{map}.exr")), 0) - expected).abs() < 1e-3,
            "{map}"
        );
    }
    assert!(channel_mean(&desk.image("out/out_normal_gl.png"), 2) > 0.8);
}

#[test]
fn grids_morphs_and_layers_take_materials() {
    let desk = desk();
    let grid = "grid --materials gl dx --steps 3 --size 32 --cells cells -o sheets";
    desk.run(grid);
    let first = desk.read("sheets/sheets_height.png");
    assert!(noted(&desk.run(grid), "reused 3") && desk.read("sheets/sheets_height.png") == first);
    desk.run("morph --materials gl dx --frames 2 -o frames");
    desk.run("blend --materials gl dx -o out --layers layers");
    assert_eq!(
        desk.image("sheets/sheets_lit.png").dimensions(),
        desk.image("sheets/sheets_color.png").dimensions()
    );
    for folder in ["cells/r0c1", "frames/0001", "layers/1"] {
        assert_eq!(desk.list(folder).len(), 3, "{folder}");
    }
}

#[test]
fn what_is_no_material_is_refused() {
    let desk = desk();
    desk.write("plain/ice.png", desk.read("ice.png"));
    desk.write("plain/leaves.png", desk.read("leaves.png"));
    desk.refuse("blend --materials plain -o out", 1, &["plain", "ice.png", "_color"]);
    desk.refuse("blend gl dx -o out.png", 2, &["gl", "--materials"]);
    desk.refuse("blend --materials gl -o out.png", 2, &["-o out"]);
    desk.refuse("blend ice.png -o out.png --export gltf", 2, &["-o out"]);
    desk.write("cut.zip", "PK\x03\x04");
    desk.refuse("blend --materials cut.zip -o out", 1, &["cut.zip", "cut short"]);
    desk.refuse("morph --materials gl dx -o out.gif", 2, &["folder"]);
    desk.refuse("blend --materials gl --method patches -o out", 2, &["layers method"]);
}

fn flat(desk: &Desk, name: &str, pixel: [f32; 3]) {
    let image = DynamicImage::from(Rgb32FImage::from_pixel(32, 32, Rgb(pixel)));
    if name.ends_with("tif") {
        image.to_rgb16().save(desk.path(name))
    } else {
        image.to_rgb8().save(desk.path(name))
    }
    .unwrap();
}

#[test]
fn the_best_file_gives_each_map_and_common_unknown_ones_are_carried() {
    let desk = Desk::new();
    for (name, value) in [
        ("COL_VAR1", 0.1),
        ("AO", 0.2),
        ("METALNESS", 0.3),
        ("GLOSS", 0.1),
        ("DISP", 0.5),
        ("REFL", 0.6),
        ("SSS", 0.7),
    ] {
        flat(&desk, &format!("a/textures/Wall_{name}_2K_METALNESS.jpg"), [value; 3]);
    }
    flat(&desk, "a/textures/Wall_DISP16_2K_METALNESS.tif", [0.8; 3]);
    for (name, pixel) in [
        ("baseColor", [0.1; 3]),
        ("metallic_roughness", [0.0, 0.9, 0.3]),
        ("refl", [0.2; 3]),
        ("height", [0.8; 3]),
        ("ao", [0.2; 3]),
    ] {
        flat(&desk, &format!("b/Floor_{name}.png"), pixel);
    }
    let report = desk.run("blend --materials a b -o out");
    for (map, expected) in [
        ("color", 0.1),
        ("occlusion", 0.2),
        ("metalness", 0.3),
        ("roughness", 0.9),
        ("height", 0.8),
        ("refl", 0.4),
    ] {
        assert!(
            (channel_mean(&desk.image(&format!("out/out_{map}.png")), 0) - expected).abs() < 0.01,
            "{map}"
        );
    }
    assert!(
        desk.list("out").len() == 6
            && noted(&report, "height from Wall_DISP16")
            && noted(&report, "left out the sss map")
    );
}

#[test]
fn a_zip_gives_what_its_folder_does() {
    let desk = desk();
    let mut archive = zip::ZipWriter::new(std::fs::File::create(desk.path("gl.zip")).unwrap());
    for (name, folder) in desk
        .list("gl")
        .iter()
        .flat_map(|name| ["textures/", "__MACOSX/textures/._"].map(|folder| (name, folder)))
    {
        archive.start_file(format!("{folder}{name}"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&desk.read(&format!("gl/{name}"))).unwrap();
    }
    archive.finish().unwrap();
    desk.run("blend --materials gl.zip dx -o a/out");
    desk.run("blend --materials gl dx -o b/out");
    assert!(
        desk.list("a/out")
            .iter()
            .all(|name| desk.read(&format!("a/out/{name}")) == desk.read(&format!("b/out/{name}")))
    );
    desk.refuse("blend gl.zip -o out.png", 2, &["--materials"]);
}

#[test]
fn each_engine_gets_its_packing_normals_and_names() {
    let desk = desk();
    flat(&desk, "gl/l_arm_1k.png", [0.8, 0.4, 0.2]);
    for (target, packed, expected, normal, height, sign) in [
        ("unreal", "T_out_ORM", [0.8, 0.4, 0.2, 1.0], "T_out_N", "T_out_H", -1.0),
        ("unity", "out_MaskMap", [0.2, 0.8, 1.0, 0.6], "out_Normal", "out_Height", 1.0),
    ] {
        desk.run(&format!("blend --materials gl -o {target}/out --export {target}"));
        let image = |name: &str| desk.image(&format!("{target}/out/{name}.png"));
        let found =
            image::open(desk.path(&format!("{target}/out/{packed}.png"))).unwrap().to_rgba32f()[(5, 5)];
        assert!(found.0.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01), "{found:?}");
        assert!(sign * green_against_slope(&image(normal), &image(height)) > 0.7);
        // What motex exports, it reads.
        desk.run(&format!("blend --materials {target}/out -o again"));
        assert!((channel_mean(&desk.image("again/again_roughness.png"), 0) - 0.4).abs() < 0.01);
    }
    desk.run("tile --materials dx -o out --export gltf");
    let glb = desk.read("out/out.glb");
    let length = u32::from_le_bytes(glb[12..16].try_into().unwrap()) as usize;
    let scene: serde_json::Value = serde_json::from_slice(&glb[20..20 + length]).unwrap();
    let image = &scene["images"][scene["materials"][0]["normalTexture"]["index"].as_u64().unwrap() as usize];
    let start = scene["bufferViews"][image["bufferView"].as_u64().unwrap() as usize]["byteOffset"]
        .as_u64()
        .unwrap() as usize;
    let normals = image::load_from_memory(&glb[28 + length + start..]).unwrap().to_rgb32f();
    assert!(green_against_slope(&normals, &desk.image("out/out_height.png")) > 0.7);
}

/// A limit on the size of files fails a write as a full disk does. The flat colour map fits within it.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_all_of_the_earlier_maps() {
    let desk = desk();
    flat(&desk, "gl/l_diff_1k.png", [0.5; 3]);
    ["color", "height", "normal_gl"]
        .iter()
        .for_each(|map| desk.write(&format!("out/out_{map}.png"), "earlier"));
    let script = "trap '' XFSZ; ulimit -f 4; exec \"$0\" blend --materials gl --size 64 --backend cpu -o out";
    let output = std::process::Command::new("sh")
        .args(["-c", script, crate::common::MOTEX])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write out/out_height.png"));
    assert!(desk.list("out").iter().all(|name| desk.read(&format!("out/{name}")) == b"earlier"));
}
