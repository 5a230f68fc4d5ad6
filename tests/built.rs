//! Walls, tiles and paving: what is found in them, and whether they keep their shapes.

mod common;

use std::sync::{Arc, Mutex};

use common::drawing::{COURSES, ashlar, draw, hexagons, tiles};
use common::quality::{brightness, copied, difference, rms};
use common::shapes::{Joints, lattice, whole};
use common::{PATTERNS, cpu, crop, pattern, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::{Depth, Findings, Gradient, Map, Material, Settings, Synthesizer, Texture, Weights};

fn findings(source: impl Into<Material>) -> Findings {
    Synthesizer::new([source], cpu()).unwrap().findings().remove(0)
}

fn alone(source: &Rgb32FImage, settings: Settings) -> Rgb32FImage {
    to_image(&Synthesizer::new([to_texture(source)], settings).unwrap().blend(&Weights::equal()).unwrap())
}

fn small(name: &str) -> Rgb32FImage {
    to_image(&pattern(name).with_shorter_side(384).unwrap())
}

/// The number of cells of the lattice in an image of this side.
fn cells(found: &Findings, side: u32) -> f32 {
    let [[ax, ay], [bx, by]] = found.periods.unwrap_or_else(|| panic!("{found:?}"));
    (side * side) as f32 / (ax * by - ay * bx).abs()
}

#[test]
fn joints_and_periods_are_found_light_or_dark_at_any_resolution() {
    for (side, joint) in [(200, 0.1), (500, 0.92), (1400, 0.1)] {
        for (stone, count) in [(tiles as fn(f32, f32) -> u64, 64), (hexagons, 56)] {
            let found = findings(to_texture(&draw(side, joint, stone)));
            assert_eq!(
                (found.joints, found.stones, found.tiles),
                (Some(Map::Colour), count, [true; 2]),
                "{side}"
            );
            assert!((cells(&found, side) - count as f32).abs() < 0.01, "{side}: {found:?}");
        }
    }
}

#[test]
fn natural_textures_have_neither_joints_nor_periods() {
    for name in ["clay", "ice", "leaves"] {
        let found = findings(sample(name));
        assert!(found.joints.is_none() && found.periods.is_none(), "{name}: {found:?}");
    }
}

#[test]
fn joints_come_from_the_height_else_the_normals_else_colour_or_alpha() {
    let (drawn, grain) = (draw(256, 0.0, hexagons), sample("clay"));
    let height = |x: u32, y: u32| f32::from(drawn[(x % 256, y % 256)][0] > 0.2);
    let normals = Rgb32FImage::from_fn(256, 256, |x, y| {
        let slopes = [height(x + 255, y) - height(x + 1, y), height(x, y + 1) - height(x, y + 255), 1.5];
        Rgb(slopes.map(|part| 0.5 + 0.5 * part / slopes[0].hypot(slopes[1]).hypot(slopes[2])))
    });
    let with_normals = Material::from(grain.clone()).with(Map::Normal, to_texture(&normals));
    let pixels = grain.samples().chunks(3).zip(drawn.enumerate_pixels());
    let cut_out = pixels.flat_map(|(rgb, (x, y, _))| [rgb[0], rgb[1], rgb[2], height(x, y)]).collect();
    for (material, map) in [
        (with_normals.clone().with(Map::Height, to_texture(&drawn)), Map::Height),
        (with_normals, Map::Normal),
        (Texture::new(256, 256, 4, cut_out, Depth::Eight).unwrap().into(), Map::Colour),
    ] {
        let found = findings(material);
        assert_eq!((found.joints, found.stones), (Some(map), 56));
    }
}

#[test]
fn a_crop_does_not_tile_but_has_the_same_periods() {
    let found = findings(to_texture(&crop(&draw(600, 0.1, tiles), 30, 50, 490, 470)));
    assert!(found.tiles == [false; 2] && (cells(&found, 600) - 64.0).abs() < 0.2, "{found:?}");
    assert_eq!(findings(to_texture(&crop(&to_image(&sample("ice")), 0, 20, 256, 200))).tiles, [true, false]);
}

#[test]
fn patterns_keep_their_shapes_and_are_no_copies() {
    for name in PATTERNS {
        let source = small(name);
        let [first, second] = [0, 1].map(|seed| alone(&source, cpu().size(576, 384).seed(seed)));
        let joints = Joints::of(&first, &source);
        assert!(whole(&joints) >= 0.93, "{name}: {}", whole(&joints));
        assert_eq!(lattice(&joints).map(|kept| kept >= 0.95), (name != "cobbles").then_some(true), "{name}");
        assert!(lattice(&joints).is_some() || copied(&first, &source) <= 0.5);
        // The stones' tones differ under every shift that keeps the joints.
        let tones = |image: &Rgb32FImage| to_image(&to_texture(image).with_shorter_side(96).unwrap());
        let shifted = |shift: u32| {
            let second = tones(&second);
            Rgb32FImage::from_fn(144, 96, |x, y| {
                second[((x + 6 * (shift % 24)) % 144, (y + 6 * (shift / 24)) % 96)]
            })
        };
        assert!(
            (0..24 * 16).step_by(5).all(|shift| difference(&tones(&first), &shifted(shift)) > 5.0),
            "{name}"
        );
    }
}

#[test]
fn the_judge_of_shapes_sees_a_torn_pattern() {
    let source = small("running-bond");
    let torn = Rgb32FImage::from_fn(384, 384, |x, y| source[(x, (y + x / 50 * 11) % 384)]);
    let [same, torn] = [&source, &torn].map(|output| Joints::of(output, &source));
    assert_eq!((whole(&same), lattice(&same)), (1.0, Some(1.0)));
    assert!(whole(&torn) < 0.5 && lattice(&torn).unwrap() < 0.7);
}

#[test]
fn a_period_is_fitted_to_the_size_with_a_note() {
    let (source, notes) = (draw(400, 0.1, tiles), Arc::new(Mutex::new(Vec::new())));
    let noting = |width: u32, height: u32| {
        let notes = notes.clone();
        cpu().size(width, height).on_note(move |note| notes.lock().unwrap().push(note.to_owned()))
    };
    alone(&source, noting(250, 150));
    assert!(notes.lock().unwrap().is_empty());
    let found = findings(to_texture(&alone(&source, noting(315, 288))));
    assert!((cells(&found, 1) * 315.0 * 288.0 - 36.0).abs() < 0.01, "{found:?}");
    alone(&source, noting(20, 200));
    let notes = notes.lock().unwrap();
    assert!(
        notes[0].contains("+5.0 % across and -4.0 % down") && notes[1].contains("too large"),
        "{notes:?}"
    );
}

#[test]
fn uneven_courses_stay_level_either_way() {
    let level = draw(384, 0.1, ashlar);
    let found = findings(to_texture(&level));
    assert!(found.courses[1].iter().zip(COURSES).all(|(line, drawn)| (line - 384.0 * drawn).abs() < 1.5));
    assert_eq!((found.courses[1].len(), found.periods), (8, None));
    let turned = |image: &Rgb32FImage| image::imageops::rotate90(image);
    for output in [alone(&level, cpu().size(900, 384)), turned(&alone(&turned(&level), cpu().size(384, 900)))]
    {
        let is_joint: Vec<bool> = output.rows().map(|mut row| row.all(|pixel| pixel[0] < 0.35)).collect();
        assert_eq!((0..384).filter(|&y| is_joint[y] && !is_joint[(y + 1) % 384]).count(), 8);
    }
}

#[test]
fn a_chequerboard_keeps_its_colours_in_step() {
    let mut source = draw(384, 0.1, tiles);
    source.enumerate_pixels_mut().for_each(|(x, y, pixel)| pixel[0] += 0.3 * ((x / 48 + y / 48) % 2) as f32);
    let output = alone(&source, cpu().size(480, 288));
    let redness =
        |x: u32, y: u32| output[(48 * x + 24, 48 * y + 24)][0] - output[(48 * x + 24, 48 * y + 24)][1];
    assert!((0..60).all(|at| (redness(at % 10, at / 10) > 0.15) == ((at % 10 + at / 10) % 2 == 1)));
}

#[test]
fn tones_stay_in_step_where_only_the_joints_meet_across_the_border() {
    let is_red = |column: u32, row: u32| row.is_multiple_of(2) && (column + row / 2).is_multiple_of(2);
    let mut source = crop(&draw(384, 0.1, tiles), 0, 0, 384, 288);
    source
        .enumerate_pixels_mut()
        .for_each(|(x, y, pixel)| pixel[0] += 0.3 * f32::from(is_red(x / 48, y / 48)));
    let output = alone(&source, cpu().size(400, 400));
    for (column, row) in (0..64).map(|at| (at % 8, at / 8)) {
        let pixel = output[(50 * column + 25, 50 * row + 25)];
        assert_eq!(pixel[0] - pixel[1] > 0.15, is_red(column, row), "{column}, {row}");
    }
}

#[test]
fn each_stone_keeps_one_tone() {
    let patchiness = |image: &Rgb32FImage| {
        let blurred = brightness(&image::imageops::blur(image, 1.5));
        let far_from_joints = Joints::of(&image::imageops::blur(image, 0.1), image)[0].stones();
        let within = far_from_joints.iter().map(|pixels| {
            let mut values: Vec<f32> = pixels.iter().map(|&at| blurred[at]).collect();
            values.sort_by(f32::total_cmp);
            values[values.len() * 95 / 100] - values[values.len() / 2]
        });
        rms(within)
    };
    let source = small("cobbles");
    let (own, made) = (patchiness(&source), patchiness(&alone(&source, cpu())));
    assert!(made < 1.2 * own, "{made} beside {own}");
}

#[test]
fn a_natural_source_follows_a_built_one_unless_it_is_nearly_pure() {
    for name in PATTERNS {
        let source = small(name);
        let synthesizer =
            Synthesizer::new([to_texture(&source), sample("leaves")], cpu().size(384, 384)).unwrap();
        let by_itself = alone(&source, cpu());
        // Where it has nearly all of the weight, the natural source is left free.
        let [light, heavy] = ["9,1", "1,9"].map(|weights| weights.parse().unwrap());
        for (weights, follows) in [
            (Weights::equal(), true),
            (light, true),
            (Weights::gradient(Gradient::Horizontal), true),
            (heavy, false),
        ] {
            let layers = synthesizer.layers(&weights).unwrap();
            assert!(difference(&to_image(layers.layer(0).unwrap().main()), &by_itself) < 3.0, "{name}");
            assert_eq!(layers.alignment() > 0.4, follows, "{name}, {weights:?}: {layers:?}");
        }
    }
}

#[test]
fn two_built_sources_give_closed_shapes_between_theirs() {
    let sources = ["cobbles", "running-bond"].map(small);
    let layers = Synthesizer::new(sources.each_ref().map(to_texture), cpu())
        .unwrap()
        .layers(&Weights::equal())
        .unwrap();
    let [output, _] = Joints::of(&to_image(&layers.mix(&Weights::equal()).unwrap()), &sources[0]);
    let closed = output.share(|[_, outline]| outline < 32.0);
    assert!(closed > 0.85 && layers.alignment() > 0.75, "{closed}, {layers:?}");
}
