//! Keeping a source or a layout, tiling, filling, and preparing sources.

mod common;

use common::drawing::{ashlar, draw, tiles};
use common::quality::{brightness, channel_mean, correlation, difference, distance, fine_detail, seam};
use common::shapes::{Joints, lattice, whole};
use common::{NAMES, PATTERNS, cpu, crop, mask, pattern, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::{Depth, Map, Material, Method, Settings, Synthesizer, Texture, Weights};

fn synthesizer<const N: usize>(sources: [&Rgb32FImage; N], settings: Settings) -> Synthesizer {
    Synthesizer::new(sources.map(to_texture), settings).unwrap()
}

fn blend<const N: usize>(sources: [&Rgb32FImage; N], settings: Settings, weights: &str) -> Rgb32FImage {
    to_image(&synthesizer(sources, settings).blend(&weights.parse().unwrap()).unwrap())
}

fn image(name: &str) -> Rgb32FImage {
    to_image(&sample(name))
}

/// The share of the first image's pixels that the second has in the same place.
fn unchanged(new: &Rgb32FImage, old: &Rgb32FImage) -> f64 {
    let same = new.enumerate_pixels().filter(|(x, y, pixel)| old.get_pixel_checked(*x, *y) == Some(pixel));
    same.count() as f64 / f64::from(new.width() * new.height())
}

fn likeness(a: &Rgb32FImage, b: &Rgb32FImage) -> f64 {
    correlation(&brightness(a), &brightness(b))
}

#[test]
fn a_kept_source_is_itself_at_full_weight_and_moves_away_smoothly() {
    let (wall, leaves) = (crop(&image("bricks"), 0, 0, 200, 180), image("leaves"));
    let at = |weights: &str| blend([&leaves, &wall], cpu().keep(1), weights);
    assert_eq!(at("0,1"), wall);
    let steps = ["1,999", "1,99", "1,9", "1,3"].map(|weights| difference(&at(weights), &wall));
    assert!(steps.is_sorted() && steps[0] < 0.3 && steps[1] < 1.0, "{steps:?}");
    let layers = synthesizer([&leaves, &wall], cpu().keep(1)).layers(&Weights::equal()).unwrap();
    assert_eq!(to_image(layers.layer(1).unwrap().main()), wall);
    assert!(layers.alignment() > 0.55 && likeness(&at("1,0"), &wall) > 0.55, "{layers:?}");
}

#[test]
fn a_kept_source_is_repeated_or_extended_so_that_it_tiles() {
    let ice = image("ice");
    let repeated = blend([&ice], cpu().keep(0).size(512, 256), "1");
    assert!(crop(&repeated, 0, 0, 256, 256) == ice && crop(&repeated, 256, 0, 256, 256) == ice);
    for (width, height, least) in [(400, 300, 0.45), (200, 256, 0.8)] {
        let output = blend([&ice], cpu().keep(0).size(width, height), "1");
        assert!(unchanged(&output, &ice) > least && seam(&output) < 1.35, "{width}: {}", seam(&output));
    }
    let floor = draw(256, 0.1, tiles);
    let joints = Joints::of(&blend([&floor], cpu().keep(0).size(420, 250), "1"), &floor);
    assert!(whole(&joints) > 0.97 && lattice(&joints).unwrap() > 0.9);
}

#[test]
fn a_layout_arranges_the_sources_and_lends_no_colour() {
    let disc = Rgb32FImage::from_fn(300, 220, |x, y| {
        Rgb(if (x as f32 - 150.0).hypot(y as f32 - 110.0) < 75.0 { [0.0, 0.0, 0.6] } else { [1.0; 3] })
    });
    for (source, least) in
        [(image("leaves"), 0.3), (to_image(&pattern("running-bond").with_shorter_side(200).unwrap()), 0.08)]
    {
        let output = blend([&source], cpu().layout(to_texture(&disc)), "1");
        assert!(likeness(&output, &disc) > least, "{}", likeness(&output, &disc));
        assert!((0..3).all(|c| (channel_mean(&output, c) - channel_mean(&source, c)).abs() < 0.01));
        assert!((0.85..1.15).contains(&(fine_detail(&output) / fine_detail(&source))));
    }
}

#[test]
fn tile_closes_the_seam_and_keeps_most_pixels() {
    let seams = NAMES.map(|name| {
        let source = crop(&image(name), 30, 37, 180, 186);
        let output = to_image(synthesizer([&source], cpu()).tile().unwrap().main());
        assert!(unchanged(&output, &source) >= 0.5 && seam(&source) > 1.3, "{name}");
        seam(&output)
    });
    assert!(seams.iter().sum::<f64>() / 4.0 < 1.15, "{seams:?}");
    assert_eq!(synthesizer([&image("ice")], cpu()).tile().unwrap().main(), &sample("ice"));
}

#[test]
fn a_tiled_pattern_meets_itself_in_step() {
    let floor = to_image(&to_texture(&draw(480, 0.1, tiles)));
    let source = crop(&floor, 25, 10, 400, 370);
    let output = to_image(synthesizer([&source], cpu()).tile().unwrap().main());
    let joints = Joints::of(&output, &floor);
    assert_eq!((output.dimensions(), whole(&joints)), ((420, 360), 1.0));
    assert!(unchanged(&output, &source) >= 0.5 && lattice(&joints).unwrap() > 0.98);
}

fn filled(source: &Rgb32FImage, hole: &Texture) -> Rgb32FImage {
    filled_by(source, hole, 0)
}

fn filled_by(source: &Rgb32FImage, hole: &Texture, seed: u64) -> Rgb32FImage {
    let output = to_image(synthesizer([source], cpu().seed(seed)).fill(Some(hole)).unwrap().main());
    let outside = source.pixels().zip(output.pixels()).zip(hole.samples()).filter(|(_, hole)| **hole == 0.0);
    assert!(outside.into_iter().all(|((old, new), _)| old == new));
    output
}

#[test]
fn fill_uses_nothing_under_the_hole_and_has_the_detail_around_it() {
    for (left, top) in [(90, 60), (0, 171)] {
        let is_hole = |x: u32, y: u32| (left..left + 85).contains(&x) && (top..top + 85).contains(&y);
        let (leaves, hole) = (image("leaves"), mask(256, 256, is_hole));
        let spoilt =
            Rgb32FImage::from_fn(
                256,
                256,
                |x, y| if is_hole(x, y) { Rgb([0.0, 1.0, 1.0]) } else { leaves[(x, y)] },
            );
        assert_eq!(filled(&spoilt, &hole), filled(&leaves, &hole));
        // One seed's distance has a deviation of 0.02.
        let (mut detail, mut distance) = (0.0, 0.0);
        for seed in 0..32 {
            let part = crop(&filled_by(&spoilt, &hole, seed), left, top, 85, 85);
            detail += fine_detail(&part) / fine_detail(&leaves) / 32.0;
            distance += self::distance(&part, std::slice::from_ref(&leaves), &[1.0]) / 32.0;
        }
        assert!((0.9..1.1).contains(&detail) && distance < 0.25, "{detail}, {distance}");
    }
}

#[test]
fn joints_and_rows_run_on_through_a_hole() {
    let hole = mask(384, 384, |x, y| (150..278).contains(&x) && (100..228).contains(&y));
    for name in PATTERNS {
        let source = to_image(&pattern(name).with_shorter_side(384).unwrap());
        let joints = Joints::of(&filled(&source, &hole), &source);
        assert!(
            whole(&joints) >= 0.95 && lattice(&joints).is_none_or(|kept| kept > 0.98),
            "{name}: {}",
            whole(&joints)
        );
    }
    let wall = to_image(&to_texture(&draw(384, 0.1, ashlar)));
    let lines =
        |image: &Rgb32FImage| image.rows().filter(|row| row.clone().all(|pixel| pixel[0] < 0.35)).count();
    assert!(lines(&filled(&wall, &hole)) + 2 >= lines(&wall));
}

#[test]
fn holes_far_apart_or_across_the_border_are_all_filled() {
    let big = blend([&image("clay")], cpu().size(900, 400), "1");
    let is_hole = |x: u32, y: u32| (x + 10) % 450 < 20 && (y + x / 300 * 150 + 5) % 400 < 20;
    let spoilt =
        Rgb32FImage::from_fn(900, 400, |x, y| if is_hole(x, y) { Rgb([0.0; 3]) } else { big[(x, y)] });
    let output = filled(&spoilt, &mask(900, 400, is_hole));
    let part = crop(&output, 440, 245, 20, 20);
    assert!(output.pixels().all(|pixel| pixel[0] > 0.2) && fine_detail(&part) > 0.6 * fine_detail(&big));
}

#[test]
fn transparent_pixels_are_the_hole_and_other_sources_can_fill_it() {
    let clay = image("clay");
    let pixels =
        clay.enumerate_pixels().flat_map(|(x, y, p)| [p[0], p[1], p[2], f32::from(x / 128 + y / 128 < 2)]);
    let cut = Texture::new(256, 256, 4, pixels.collect(), Depth::Eight).unwrap();
    for (donors, like) in [(&[][..], "clay"), (&["ice"], "ice"), (&["ice", "ice"], "ice")] {
        let sources = std::iter::once(cut.clone()).chain(donors.iter().map(|name| sample(name)));
        let output = Synthesizer::new(sources, cpu()).unwrap().fill(None).unwrap();
        assert!(output.main().samples().chunks(4).all(|pixel| pixel[3] > 0.998));
        let output = to_image(output.main());
        assert!(unchanged(&output, &clay) >= 0.75);
        assert!(
            (channel_mean(&crop(&output, 150, 150, 84, 84), 0) - channel_mean(&image(like), 0)).abs() < 0.08,
            "{like}"
        );
    }
}

#[test]
fn a_material_is_tiled_and_filled_in_all_its_maps() {
    let colour = crop(&image("leaves"), 20, 20, 160, 160);
    let material = Material::from(to_texture(&colour)).with(Map::Height, to_texture(&colour).to_grey());
    let synthesizer = Synthesizer::new([material], cpu()).unwrap();
    for output in [
        synthesizer.tile().unwrap(),
        synthesizer.fill(Some(&mask(160, 160, |x, y| x / 54 == 1 && y < 80))).unwrap(),
    ] {
        let [new, height] = [Map::Colour, Map::Height].map(|map| to_image(output.get(map).unwrap()));
        assert!(unchanged(&new, &colour) < 0.9 && likeness(&new, &height) > 0.98);
    }
}

#[test]
fn what_is_avoided_neither_appears_nor_counts() {
    let (ice, is_marked) = (image("ice"), |x: u32, y: u32| x > 150 || (x / 40 + y / 40).is_multiple_of(5));
    for method in [Method::Layers, Method::Patches] {
        let [first, second] = [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]].map(|paint| {
            let spoilt =
                Rgb32FImage::from_fn(256, 256, |x, y| if is_marked(x, y) { Rgb(paint) } else { ice[(x, y)] });
            blend(
                [&spoilt],
                cpu().method(method).quality(motex::Quality::Draft).avoid(0, mask(256, 256, is_marked)),
                "1",
            )
        });
        assert!(
            first == second
                && (0.8..1.2).contains(&(fine_detail(&first) / fine_detail(&crop(&ice, 0, 0, 150, 256))))
        );
    }
}

#[test]
fn fill_takes_nothing_from_what_is_avoided_and_leaves_it_in_place() {
    let (clay, is_marked) = (image("clay"), |x: u32, y: u32| x / 60 == 2 && y < 200);
    let marked =
        Rgb32FImage::from_fn(
            256,
            256,
            |x, y| if is_marked(x, y) { Rgb([0.0, 0.0, 1.0]) } else { clay[(x, y)] },
        );
    let hole = mask(256, 256, |x, y| x / 55 == 1 && y / 55 == 1);
    let output = to_image(
        synthesizer([&marked], cpu().avoid(0, mask(256, 256, is_marked))).fill(Some(&hole)).unwrap().main(),
    );
    assert!(unchanged(&output, &marked) >= 1.0 - 3025.0 / 65536.0);
    assert!(crop(&output, 55, 55, 55, 55).pixels().all(|pixel| pixel[0] > pixel[2]));
}

#[test]
fn even_takes_out_a_vignette() {
    let clay = image("clay");
    let light =
        |x: u32, y: u32| 1.0 - 0.25 * ((x as f32 / 128.0 - 0.8).powi(2) + (y as f32 / 128.0 - 1.0).powi(2));
    let photograph =
        Rgb32FImage::from_fn(256, 256, |x, y| Rgb(clay[(x, y)].0.map(|value| value * light(x, y))));
    let blotches = |evens: bool| {
        let small = image::imageops::thumbnail(
            &image::DynamicImage::from(blend([&photograph], cpu().even(evens), "1")).to_luma8(),
            6,
            6,
        );
        small.iter().max().unwrap() - small.iter().min().unwrap()
    };
    assert!(blotches(false) > 35 && blotches(true) < 12, "{} and {}", blotches(false), blotches(true));
}
