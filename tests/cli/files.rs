//! Sources as people save them.

use image::codecs::png::PngEncoder;
use image::{DynamicImage, GrayImage, ImageBuffer, ImageEncoder, Luma, Rgb, Rgb32FImage, Rgba, RgbaImage};

use crate::common::quality::{channel_mean, difference, fine_detail};
use crate::common::{Desk, load, noted, repository, to_image};

#[test]
fn every_way_of_saving_reads_as_the_clean_file_does() {
    let (desk, folder) = (Desk::new(), repository("tests/fixtures/saved-as"));
    let (clean, files) = (load(folder.join("clean.png")), motex::list_images(&folder).unwrap().images);
    assert_eq!(files.len(), 17);
    for path in files {
        let name = path.file_name().unwrap().to_str().unwrap();
        desk.write(name, std::fs::read(&path).unwrap());
        if name.starts_with("cut-short") {
            desk.refuse(&format!("blend {name} -o o.png"), 1, &[name, "cut short"]);
            continue;
        }
        // A grid's first cell is its first source, as it was read.
        desk.write("no-ending", desk.read(name));
        desk.run(&format!("grid '{name}' no-ending --steps 2 --size 96x80 --cells cells -o o.png"));
        let most = if name.contains("jp") || name.contains("palette") { 6.0 } else { 0.01 };
        for cell in ["cells/r0c0.png", "cells/r0c1.png"] {
            assert!(
                difference(&desk.image(cell), &clean) < most,
                "{name}: {}",
                difference(&desk.image(cell), &clean)
            );
        }
    }
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for name in [
        "progressive.jpg",
        "exif-rotated.jpg",
        "cmyk.jpg",
        "clean.png",
        "lossless.webp",
        "lzw.tif",
        "plain.bmp",
        "rle.tga",
    ] {
        let bytes = std::fs::read(repository("tests/fixtures/saved-as").join(name)).unwrap();
        for length in (0..bytes.len() * 9 / 10).step_by(211) {
            assert!(motex::Texture::decode(&bytes[..length], name).is_err(), "{name} cut at {length}");
        }
    }
}

#[test]
fn an_icc_profile_is_converted_to_srgb() {
    let (desk, mut bytes) = (Desk::new(), Vec::new());
    let mut encoder = PngEncoder::new(&mut bytes);
    encoder.set_icc_profile(moxcms::ColorProfile::new_display_p3().encode().unwrap()).unwrap();
    encoder.write_image(&[200, 100, 50].repeat(256), 16, 16, image::ExtendedColorType::Rgb8).unwrap();
    desk.write("p3.png", bytes);
    desk.run("blend p3.png -o o.png");
    // By the matrix from linear Display P3 to linear sRGB.
    assert!(
        difference(
            &desk.image("o.png"),
            &Rgb32FImage::from_pixel(16, 16, Rgb([215.0, 93.0, 31.0].map(|v| v / 255.0)))
        ) < 1.5
    );
    assert_eq!(to_image(&motex::Texture::open_data(desk.path("p3.png")).unwrap())[(0, 0)][0], 200.0 / 255.0);
}

#[test]
fn a_folder_gives_its_own_images_in_natural_order() {
    let desk = Desk::new();
    for (name, source) in [("f/t10.png", "clay.png"), ("f/T2", "ice.png"), ("f/sub/x.png", "leaves.png")] {
        desk.write(name, desk.read(source));
    }
    for junk in ["f/.DS_Store", "f/._t10.png", "f/Thumbs.db", "f/readme.txt", "f/layered.psd"] {
        desk.write(junk, "P1 BM junk");
    }
    desk.run("blend ice.png clay.png --weights 1,3 -o expected.png");
    for ending in ["png", "jpg", "tif", "webp", "tga", "bmp", "exr", "hdr"] {
        desk.run(&format!("blend f --weights 1,3 -o f/earlier.{ending}"));
    }
    desk.run("morph f --frames 2 -o f/loop.gif");
    let report = desk.run("blend f --weights 1,3 -o f/earlier.png");
    assert!(desk.read("f/earlier.png") == desk.read("expected.png"));
    assert!(noted(&report, "earlier.exr") && noted(&report, "layered.psd") && !noted(&report, "readme"));

    desk.write("f/broken.jpg", "");
    desk.refuse("blend f -o o.png", 1, &["broken.jpg"]);
}

#[test]
fn extreme_sources_give_sensible_output() {
    let desk = Desk::new();
    let noise = |x: u32, y: u32| Luma([fastrand::Rng::with_seed((y * 1000 + x).into()).u8(60..200)]);
    let sources = [
        ("flat.png", GrayImage::from_pixel(50, 50, Luma([77]))),
        ("two.png", GrayImage::from_fn(64, 64, |x, y| Luma([[30, 220][((x / 8 + y / 8) % 2) as usize]]))),
        ("tiny.png", GrayImage::from_fn(16, 16, noise)),
        ("strip.png", GrayImage::from_fn(1000, 20, noise)),
    ];
    for (name, image) in &sources {
        image.save(desk.path(name)).unwrap();
    }
    for ((name, _), method) in sources.iter().flat_map(|source| [(source, "layers"), (source, "patches")]) {
        let source = desk.image(name);
        desk.run(&format!("blend {name} -o o.png --method {method} --quality draft"));
        let output = desk.image("o.png");
        assert_eq!(output.dimensions(), source.dimensions());
        assert!((channel_mean(&output, 0) - channel_mean(&source, 0)).abs() < 0.01, "{name}");
        assert!(
            (fine_detail(&output) - fine_detail(&source)).abs() <= 0.3 * fine_detail(&source) + 1e-6,
            "{name} by {method}"
        );
        // Float output would keep a NaN, and grey meets colour.
        desk.run(&format!("blend {name} leaves.png --size 80 -o o.exr --method {method} --quality draft"));
        assert!(
            desk.image("o.exr").iter().all(|value| (0.0..=1.001).contains(value))
                && fine_detail(&desk.image("o.exr")) > 0.01
        );
    }
    GrayImage::new(15, 300).save(desk.path("thin.png")).unwrap();
    desk.refuse("blend thin.png -o o.png", 1, &["thin.png", "minimum is 16×16"]);
}

#[test]
fn an_oversized_source_is_refused_from_its_header() {
    let desk = Desk::new();
    desk.write("huge.ppm", "P6 60000 60000 255\n");
    desk.refuse("blend huge.ppm -o o.png", 1, &["huge.ppm", "limit is 16384"]);
}

#[test]
fn sixteen_bits_survive() {
    let desk = Desk::new();
    // All of the texture lies within one 8-bit level.
    let leaves = desk.image("leaves.png");
    ImageBuffer::from_fn(64, 64, |x, y| Rgb(leaves[(x, y)].0.map(|value| 30_000 + (value * 200.0) as u16)))
        .save(desk.path("deep.png"))
        .unwrap();
    for name in ["o.png", "o.tif"] {
        desk.run(&format!("blend deep.png -o {name}"));
        assert!(
            (0.9..1.1).contains(&(fine_detail(&desk.image(name)) / fine_detail(&desk.image("deep.png")))),
            "{name}"
        );
    }
    assert!(noted(&desk.run("blend deep.png -o o.jpg"), "holds 8 bits"));
}

#[test]
fn values_above_one_survive() {
    let desk = Desk::new();
    let mut bright = desk.image("leaves.png");
    bright.iter_mut().for_each(|value| *value *= 20.0);
    for ending in ["exr", "hdr", "tif"] {
        DynamicImage::from(bright.clone()).save(desk.path(&format!("bright.{ending}"))).unwrap();
        for method in ["layers", "patches"] {
            desk.run(&format!("blend bright.{ending} -o o.{ending} --method {method}"));
            let output = desk.image(&format!("o.{ending}"));
            assert!((channel_mean(&output, 0) / channel_mean(&bright, 0) - 1.0).abs() < 0.02, "{ending}");
            assert!(output.iter().any(|&value| value > 14.0), "{ending}");
        }
    }
    assert!(noted(&desk.run("blend bright.exr -o o.png"), "clips values above 1"));
    assert_eq!(image::open(desk.path("o.png")).unwrap().color(), image::ColorType::Rgb16);
}

#[test]
fn exr_may_have_one_channel_and_stores_colour_times_alpha() {
    use exr::prelude::{Image, SpecificChannels, WritableImage};
    let desk = Desk::new();
    let channels = SpecificChannels::build().with_channel("Y").with_pixel_fn(|_| (2.5f32,));
    Image::from_channels((16, 16), channels).write().to_file(desk.path("height.exr")).unwrap();
    desk.run("blend height.exr -o o.exr");
    assert!((channel_mean(&desk.image("o.exr"), 1) - 2.5).abs() < 1e-4);

    RgbaImage::from_pixel(16, 16, Rgba([255, 255, 255, 51])).save(desk.path("veil.png")).unwrap();
    desk.run("blend veil.png -o veil.exr");
    desk.run("blend veil.exr -o back.png");
    assert!(
        (channel_mean(&desk.image("veil.exr"), 0) - 0.2).abs() < 1e-3
            && channel_mean(&desk.image("back.png"), 0) > 0.999
    );
}

#[test]
fn tiff_may_hold_grey_floats() {
    let desk = Desk::new();
    let mut encoder =
        tiff::encoder::TiffEncoder::new(std::fs::File::create(desk.path("height.tif")).unwrap()).unwrap();
    encoder.write_image::<tiff::encoder::colortype::Gray32Float>(16, 16, &[2.5; 256]).unwrap();
    desk.run("blend height.tif -o o.exr");
    assert!((channel_mean(&desk.image("o.exr"), 1) - 2.5).abs() < 1e-4);
}

#[test]
fn float_colour_is_linear_light() {
    let desk = Desk::new();
    GrayImage::from_pixel(16, 16, Luma([188])).save(desk.path("grey.png")).unwrap();
    Rgb32FImage::from_pixel(16, 16, Rgb([0.503; 3])).save(desk.path("grey.exr")).unwrap();
    desk.run("blend grey.png grey.exr -o o.png");
    assert!(difference(&desk.image("o.png"), &desk.image("grey.png")) < 0.1);
}

#[test]
fn alpha_is_synthesized_and_hidden_colour_stays_hidden() {
    let desk = Desk::new();
    let leaves = desk.image("leaves.png");
    for flags in ["", "--source-size 40", "--method patches"] {
        let [first, second] = [[255, 0, 255, 0], [0, 255, 0, 0]].map(|hidden| {
            let pixel = |x, y| {
                Rgba(if (x / 16 + y / 8) % 2 == 0 {
                    [40, 90, (leaves[(x, y)][2] * 255.0) as u8, 255]
                } else {
                    hidden
                })
            };
            RgbaImage::from_fn(64, 64, pixel).save(desk.path("cut-out.png")).unwrap();
            desk.run(&format!("blend cut-out.png -o o.png {flags}"));
            image::open(desk.path("o.png")).unwrap().into_rgba8()
        });
        assert!(first == second, "{flags}");
        let share = |test: fn(u8) -> bool| {
            first.pixels().filter(|pixel| test(pixel[3])).count() as f64 / (first.len() / 4) as f64
        };
        assert!(share(|alpha| alpha < 50) > 0.15 && share(|alpha| alpha > 205) > 0.15, "{flags}");
    }
}
