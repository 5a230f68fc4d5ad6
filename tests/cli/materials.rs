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
    for folder in ["sheets", "cells/r0c1", "frames/0001", "layers/1"] {
        assert_eq!(desk.list(folder).len(), 3, "{folder}");
    }
}

#[test]
fn what_is_no_material_is_refused() {
    let desk = desk();
    desk.write("plain/ice.png", desk.read("ice.png"));
    desk.refuse("blend --materials plain -o out", 1, &["plain", "_color"]);
    desk.refuse("blend --materials ice.png -o out", 1, &["ice.png", "folder"]);
    desk.refuse("morph --materials gl dx -o out.gif", 2, &["folder"]);
    desk.refuse("blend --materials gl --method patches -o out", 2, &["layers method"]);
}
