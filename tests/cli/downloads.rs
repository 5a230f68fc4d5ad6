//! Materials, colour tags and tables as they come from libraries, engines and spreadsheets.

use std::path::PathBuf;

use image::{DynamicImage, Rgb, Rgb32FImage, RgbaImage};
use motex::{Map, Material, Texture};

use crate::common::quality::{brightness, channel_mean, correlation, difference, normals_against_height};
use crate::common::{Desk, load, noted, repository, to_image};

fn reported(name: &str) -> PathBuf {
    repository(&format!("tests/fixtures/reports/{name}"))
}

fn quoted(name: &str) -> String {
    shlex::try_quote(&reported(name).to_string_lossy()).unwrap().into()
}

fn opened(name: &str) -> Material {
    Material::open(reported(&format!("materials/{name}"))).unwrap().0
}

fn maps(material: &Material) -> String {
    material.maps().map(|(map, _)| material.name_of(map)).collect::<Vec<_>>().join(" ")
}

fn rgba(path: PathBuf) -> RgbaImage {
    image::open(path).unwrap().to_rgba8()
}

fn copy(desk: &Desk, from: &str, to: &str) {
    desk.write(to, std::fs::read(reported(&format!("materials/{from}"))).unwrap());
}

#[test]
fn every_reported_material_has_its_maps() {
    let colour = load(reported("materials/coat/Powder_Coat_BaseColor.png"));
    for (name, expected) in [
        ("letters", "color normal roughness occlusion metalness"),
        ("colour-spaces", "color height normal roughness"),
        ("engine-suffix", "color normal roughness occlusion"),
        ("coat", "color normal roughness"),
        ("tiny-metal", "color normal metalness"),
    ] {
        let material = opened(name);
        assert_eq!(maps(&material), expected, "{name}");
        assert_eq!(to_image(material.main()), colour, "{name}");
    }
    assert!(opened("engine-suffix").path("a", Map::Normal).ends_with("a_normal_dx.png"));
    assert!(opened("bzip2.zip").maps().count() >= 2);
    let tiny = opened("tiny-colour");
    assert!(
        tiny.maps().all(|(_, map)| map.width() == 96)
            && tiny.main().samples().iter().all(|&value| value == 200.0 / 255.0)
    );
}

#[test]
fn a_name_that_lists_two_maps_gives_rgb_and_alpha() {
    for (folder, files) in
        [("packed", ["albedo_bump", "normal_roughness"]), ("packed-short", ["alb_ht", "nrm_rgh"])]
    {
        let material = opened(folder);
        for (file, [first, second]) in
            files.into_iter().zip([[Map::Colour, Map::Height], [Map::Normal, Map::Roughness]])
        {
            let [first, second] = [first, second].map(|map| material.get(map).unwrap());
            let read = first
                .samples()
                .chunks(3)
                .zip(second.samples())
                .flat_map(|(rgb, alpha)| [rgb[0], rgb[1], rgb[2], *alpha]);
            let stored = rgba(reported(&format!("materials/{folder}/rock_{file}.png")));
            assert!(read.map(|value| (255.0 * value).round() as u8).eq(stored.iter().copied()), "{file}");
        }
    }
}

#[test]
fn normals_of_two_channels_point_outwards() {
    let desk = Desk::new();
    desk.run(&format!(
        "blend --materials {} {} -o out",
        quoted("materials/two-channel-normal"),
        quoted("materials/plain")
    ));
    assert!(desk.image("out/out_normal.png").pixels().all(|normal| normal[2] > 0.7));
}

#[test]
fn pixels_settle_what_names_leave_open_and_overrule_wrong_ones() {
    let desk = Desk::new();
    for (folder, [colour, normal, grey]) in [
        ("swapped", ["a_normal", "a_color", "a_height"]),
        ("odd", ["a_farbe", "a_relief", "a_height"]),
        ("bare", ["old_metal", "old_metal_nor", "old_metal_height"]),
        ("suffixed", ["a_color_final", "a_normal_final_b", "a_height_new"]),
    ] {
        for (map, name) in [("color", colour), ("normal", normal), ("height", grey)] {
            copy(&desk, &format!("plain/moss_{map}.png"), &format!("{folder}/{name}.png"));
        }
        let material = Material::open(desk.path(folder)).unwrap().0;
        assert_eq!(maps(&material), "color height normal", "{folder}");
        assert!(material.maps().all(|(map, texture)| opened("plain").get(map) == Some(texture)), "{folder}");
    }
    assert!(noted(
        &desk.run("tile --materials swapped -o out"),
        "a_color.png: its name says color, but its pixels do not"
    ));
    std::fs::rename(desk.path("odd/a_farbe.png"), desk.path("odd/a_preview.png")).unwrap();
    desk.refuse("blend --materials odd -o out", 1, &["a_preview.png", "_color"]);
}

#[test]
fn impossible_tags_are_ignored_and_conversions_are_noted() {
    let (terracotta, notes) = Texture::open_noting(reported("colour/absurd-primaries.png")).unwrap();
    let means = [0, 1, 2].map(|channel| 255.0 * channel_mean(&to_image(&terracotta), channel));
    assert!(
        means.iter().zip([170.0, 90.0, 55.0]).all(|(a, b)| (a - b).abs() < 4.0)
            && notes[0].contains("impossible"),
        "{means:?}"
    );
    let (linear, notes) = Texture::open_noting(reported("colour/cicp-linear.png")).unwrap();
    assert!(
        (255.0 * channel_mean(&to_image(&linear), 0) - 231.0).abs() < 3.0 && notes[0].contains("converted")
    );

    let (desk, mut swapped) = (Desk::new(), moxcms::ColorProfile::new_srgb());
    std::mem::swap(&mut swapped.red_colorant, &mut swapped.blue_colorant);
    let profiles = [swapped, moxcms::ColorProfile::new_display_p3(), moxcms::ColorProfile::new_srgb()];
    for (profile, words) in profiles.into_iter().zip([Some("impossible"), Some("converted"), None]) {
        let mut encoder =
            image::codecs::jpeg::JpegEncoder::new(std::fs::File::create(desk.path("a.jpg")).unwrap());
        image::ImageEncoder::set_icc_profile(&mut encoder, profile.encode().unwrap()).unwrap();
        encoder.encode_image(&image::RgbImage::from_pixel(16, 16, Rgb([170, 90, 55]))).unwrap();
        drop(encoder);
        let (texture, notes) = Texture::open_noting(desk.path("a.jpg")).unwrap();
        assert!(
            notes.len() == words.iter().len() && words.is_none_or(|words| notes[0].contains(words)),
            "{notes:?}"
        );
        assert_eq!((255.0 * texture.samples()[0] - 170.0).abs() > 4.0, words == Some("converted"));
    }
}

#[test]
fn normals_and_heights_are_derived_as_strong_as_the_real_ones() {
    let desk = Desk::new();
    let whole = opened("plain");
    let deviation = |texture: &Texture| {
        let (image, mean) = (to_image(texture), channel_mean(&to_image(texture), 0) as f32);
        crate::common::quality::rms(image.pixels().map(|pixel| pixel[0] - mean))
    };
    for (has, lacks) in [(Map::Height, Map::Normal), (Map::Normal, Map::Height)] {
        for map in ["color", has.name()] {
            copy(&desk, &format!("plain/moss_{map}.png"), &format!("{}/a_{map}.png", has.name()));
        }
        let lacking = Material::open(desk.path(has.name())).unwrap().0;
        let synthesizer = motex::Synthesizer::new([lacking, whole.clone()], crate::common::cpu()).unwrap();
        let [derived, real] =
            [0, 1].map(|source| synthesizer.materials().nth(source).unwrap().get(lacks).unwrap());
        let reds = |texture: &Texture| to_image(texture).pixels().map(|pixel| pixel[0]).collect::<Vec<_>>();
        assert!(correlation(&reds(derived), &reds(real)) > 0.85, "{lacks:?}");
        assert!((0.75..1.3).contains(&(deviation(derived) / deviation(real))), "{lacks:?}");

        let report = desk.run(&format!("tile --materials {} -o out --export terrain3d", has.name()));
        assert!(noted(&report, &format!("no {} map; derived", lacks.name())));
        let agreement = normals_against_height(&Material::open(desk.path("out")).unwrap().0);
        assert!(agreement.iter().all(|&along| along > 0.85), "{agreement:?}");
    }
}

#[test]
fn terrain3d_gets_its_two_files() {
    let (desk, source) = (Desk::new(), quoted("materials/packed-short"));
    desk.run(&format!("blend --materials {source} --keep {source} -o rock --export terrain3d"));
    assert_eq!(desk.list("rock"), ["rock_alb_ht.png", "rock_nrm_rgh.png"]);
    assert_eq!(
        rgba(desk.path("rock/rock_alb_ht.png")),
        rgba(reported("materials/packed-short/rock_alb_ht.png"))
    );
    let [made, given] =
        [desk.path("rock/rock_nrm_rgh.png"), reported("materials/packed-short/rock_nrm_rgh.png")].map(rgba);
    assert!(
        made.pixels().zip(given.pixels()).all(|(made, given)| made[3] == given[3] && made[0] == given[0])
    );
}

#[test]
fn dds_is_read_in_every_block_compression() {
    use dds::Format::{BC1_UNORM, BC2_UNORM, BC3_UNORM, BC4_UNORM, BC5_UNORM, BC7_UNORM};
    let desk = Desk::new();
    let write = |name: &str, image: &Rgb32FImage, format: dds::Format| {
        let (mut bytes, pixels) = (Vec::new(), DynamicImage::from(image.clone()).to_rgba8());
        let size = dds::Size::new(image.width(), image.height());
        let mut encoder = dds::Encoder::new(
            &mut bytes,
            format,
            &dds::header::Header::new_image(size.width, size.height, format),
        )
        .unwrap();
        encoder
            .write_surface(dds::ImageView::new(&pixels, size, dds::ColorFormat::RGBA_U8).unwrap())
            .unwrap();
        encoder.finish().unwrap();
        desk.write(name, bytes);
    };
    let [colour, normal, height] = ["color", "normal", "height"].map(|map| {
        crate::common::crop(&load(reported(&format!("materials/plain/moss_{map}.png"))), 0, 0, 32, 32)
    });
    write("m/a_normal.dds", &normal, BC5_UNORM);
    write("m/a_height.dds", &height, BC4_UNORM);
    for format in [BC1_UNORM, BC2_UNORM, BC3_UNORM, BC7_UNORM] {
        write("m/a_color.dds", &colour, format);
        let material = Material::open(desk.path("m")).unwrap().0;
        for ((_, read), stored) in material.maps().zip([&colour, &height, &normal]) {
            assert!(difference(&to_image(read), stored) < 6.0, "{format:?}");
        }
    }

    // BC6H's mode 11 with both ends at 495 is exactly one.
    let mut bytes = Vec::new();
    dds::header::Header::new_image(16, 16, dds::Format::BC6H_UF16).write(&mut bytes).unwrap();
    let block = (0..6).fold(3u128, |block, end| block | 495 << (5 + 10 * end));
    bytes.extend(block.to_le_bytes().repeat(16));
    let light = Texture::decode(&bytes, "light.dds").unwrap();
    assert!(
        light.depth() == motex::Depth::Float
            && light.samples().iter().all(|value| (value - 1.0).abs() < 0.01)
    );
    desk.write("cut.dds", &bytes[..bytes.len() - 9]);
    desk.refuse("blend cut.dds -o out.png", 1, &["cut.dds", "cut short"]);
}

#[test]
fn a_splat_map_holds_the_coverage_and_serves_as_masks() {
    let desk = Desk::new();
    for count in 2..=4 {
        let sources = ["bricks.png", "clay.png", "ice.png", "leaves.png"][..count].join(" ");
        desk.run(&format!("blend {sources} --mix cover -o a.png --splat splat.png --coverage first"));
        desk.run(&format!("blend {sources} --masks splat.png -o b.png --coverage second"));
        let splat = rgba(desk.path("splat.png"));
        assert!(
            splat
                .pixels()
                .all(|pixel| pixel.0[..count].iter().map(|&share| u32::from(share)).sum::<u32>() == 255)
        );
        for (source, folder) in (0..count).flat_map(|source| [(source, "first"), (source, "second")]) {
            let share = desk.image(&format!("{folder}/{source}.png"));
            assert!(
                share
                    .pixels()
                    .zip(splat.pixels())
                    .all(|(share, splat)| (255.0 * share[0] - f32::from(splat[source])).abs() < 1.1)
            );
        }
    }
    desk.refuse("blend ice.png clay.png -o c.png --splat c.jpg", 2, &["c.jpg", ".png"]);
    desk.refuse("blend ice.png ice.png ice.png ice.png ice.png -o c.png --splat d.png", 2, &["four"]);
}

#[test]
fn cut_outs_are_masks_in_gltf_and_a_colour_alone_is_still_a_folder() {
    let desk = Desk::new();
    desk.write("m/a_color.png", desk.read("leaves.png"));
    desk.run("blend --materials m -o out --layers layers");
    assert_eq!(desk.list("layers/0"), ["0_color.png"]);
    let leaves = brightness(&desk.image("leaves.png"));
    let middle = leaves.iter().sum::<f32>() / leaves.len() as f32;
    for (mode, low, high) in [("MASK", 0, 255), ("BLEND", 100, 200)] {
        let opacity = leaves.iter().map(|&value| if value > middle { high } else { low }).collect();
        image::GrayImage::from_raw(64, 64, opacity).unwrap().save(desk.path("m/a_opacity.png")).unwrap();
        desk.run("blend --materials m -o out --export gltf");
        assert!(
            String::from_utf8_lossy(&desk.read("out/out.glb")).contains(&format!(r#""alphaMode":"{mode}""#))
        );
    }
}

#[test]
fn totals_labels_and_spaces_in_tables() {
    let desk = Desk::new();
    for (name, expected) in [("total", "0,0 1,3 2,0"), ("labels", "1,2 3,4 5,7"), ("spaces", "1200.75,2 3,4")]
    {
        let report = desk.run(&format!("barycenter {} -o out.csv", quoted(&format!("clouds/{name}.csv"))));
        let text = String::from_utf8(desk.read("out.csv")).unwrap();
        let mut points: Vec<_> = text.lines().skip(1).map(|line| line.rsplit_once(',').unwrap().0).collect();
        points.sort();
        assert_eq!(
            (points.join(" ").as_str(), noted(&report, "left out line 5")),
            (expected, name == "total")
        );
    }
}
