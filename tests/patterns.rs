//! Lone sources that must come out right: drawn ones, pixel art, and patterns that a search would break.

mod common;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use common::drawing::{bond, draw, tiles, with_relief};
use common::quality::{copied, correlation, normals_against_height};
use common::{cpu, crop, load, repository, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::{Findings, Mix, Settings, Synthesizer, Vary, Weights};

fn reported(name: &str) -> Rgb32FImage {
    load(repository(&format!("tests/fixtures/reports/patterns/{name}.png")))
}

fn blend(sources: &[&Rgb32FImage], settings: Settings) -> Rgb32FImage {
    to_image(
        &Synthesizer::new(sources.iter().map(|source| to_texture(source)), settings)
            .unwrap()
            .blend(&Weights::equal())
            .unwrap(),
    )
}

fn findings(source: &Rgb32FImage) -> Findings {
    Synthesizer::new([to_texture(source)], cpu()).unwrap().findings().remove(0)
}

fn colours(image: &Rgb32FImage) -> BTreeSet<[u8; 3]> {
    image.pixels().map(|pixel| pixel.0.map(|value| (value * 255.0).round() as u8)).collect()
}

fn spots(image: &Rgb32FImage) -> Vec<usize> {
    common::shapes::spots(image, |pixel| pixel.0.iter().any(|&value| value < 0.98))
}

#[test]
fn discs_stay_whole_in_their_own_colours_on_white() {
    let source = reported("discs");
    for (width, height) in [(320, 320), (501, 333)] {
        let output = blend(&[&source], cpu().size(width, height));
        let (found, known) = (spots(&output), spots(&source));
        assert!(found.iter().all(|area| known.contains(area)), "{found:?}");
        assert!(
            (found.len() as f32 * 320.0 * 320.0 / (known.len() as f32 * (width * height) as f32) - 1.0).abs()
                < 0.15
        );
        assert!(colours(&output).is_subset(&colours(&source)) && copied(&output, &source) < 0.4);
    }
}

#[test]
fn pixel_art_keeps_its_rows_its_palettes_and_its_blocks() {
    for name in ["brick16", "brick32"] {
        let output = blend(&[&reported(name)], cpu().size(64, 64));
        assert_eq!(output.rows().filter(|row| row.clone().all(|pixel| pixel[0] < 0.2)).count(), 16, "{name}");
    }
    let [brick, grass] = ["brick32", "grass32"].map(reported);
    assert_eq!(
        colours(&blend(&[&brick, &grass], cpu().mix(Mix::Cover))),
        &colours(&brick) | &colours(&grass)
    );
    let output = blend(&[&reported("grass_x4")], cpu().size(200, 160));
    assert!(output.enumerate_pixels().all(|(x, y, pixel)| *pixel == output[(x / 4 * 4, y / 4 * 4)]));
}

/// Squares without joints, whose edges lie on the border. `tone` takes a square's column and row.
fn squares(side: u32, count: u32, tone: impl Fn(u32, u32) -> f32) -> Rgb32FImage {
    let mut rng = fastrand::Rng::with_seed(1);
    Rgb32FImage::from_fn(side, side, |x, y| {
        Rgb([tone(x * count / side, y * count / side) + 0.15 * rng.f32(); 3])
    })
}

#[test]
fn periods_are_found_in_colour_alone_and_with_a_joint_on_the_border() {
    for side in [48, 240, 900] {
        let found = findings(&squares(side, 6, |x, y| 0.3 + 0.15 * ((x + y) % 2) as f32));
        let [[ax, ay], [bx, by]] = found.periods.unwrap_or_else(|| panic!("{side}: {found:?}"));
        assert!(
            found.tiles == [true; 2] && ((side * side) as f32 / (ax * by - ay * bx).abs() - 18.0).abs() < 0.1,
            "{side}: {found:?}"
        );
    }
    let random = squares(400, 8, |x, y| 0.7 * fastrand::Rng::with_seed(u64::from(8 * y + x)).f32());
    let found = findings(&random);
    assert!(
        found.tiles == [true; 2]
            && found
                .periods
                .is_some_and(|shifts| shifts.iter().all(|[x, y]| (x.hypot(*y) - 50.0).abs() < 0.1)),
        "{found:?}"
    );
    assert_eq!(findings(&crop(&random, 13, 21, 330, 330)).tiles, [false; 2]);
}

#[test]
fn a_pattern_that_would_break_is_kept_with_a_note() {
    let stripe = |at: u32| {
        [(20..60), (90..96), (150..230), (260..270)]
            .iter()
            .position(|band| band.contains(&at))
            .map_or(0.0, |band| 0.1 + 0.1 * band as f32)
    };
    let tartan = Rgb32FImage::from_fn(320, 320, |x, y| {
        Rgb([stripe(x) + stripe(y), 2.0 * stripe(x) * stripe(y), 0.5 - stripe(x)])
    });
    let notes = Arc::new(Mutex::new(String::new()));
    let record = notes.clone();
    let output =
        blend(&[&tartan], cpu().size(640, 320).on_note(move |note| record.lock().unwrap().push_str(note)));
    // Each stripe runs through the whole picture.
    assert!(
        output
            .enumerate_pixels()
            .all(|(x, y, pixel)| (pixel[2] - output[(x, (y + 160) % 320)][2]).abs() < 0.02)
    );
    assert!(notes.lock().unwrap().contains("would break its pattern"), "{notes:?}");
}

#[test]
fn rare_features_of_a_built_source_appear_about_as_often_as_they_did() {
    let mut rng = fastrand::Rng::with_seed(2);
    let wave = |at: u32| (std::f32::consts::TAU * at as f32 / 32.0).sin();
    let weave =
        Rgb32FImage::from_fn(384, 384, |x, y| Rgb([0.45 + 0.3 * wave(x) * wave(y) + 0.03 * rng.f32(); 3]));
    for mut source in [weave, draw(384, 0.1, tiles)] {
        for (left, top) in
            (0..24).map(|_| (48 * rng.u32(..8) + rng.u32(8..34), 48 * rng.u32(..8) + rng.u32(8..34)))
        {
            (0..36).for_each(|at| source[(left + at % 6, top + at / 6)][0] += 0.2);
        }
        let rust = |image: &Rgb32FImage| {
            image.pixels().filter(|pixel| pixel[0] > pixel[1] + 0.13).count() as f32 / image.len() as f32
        };
        let ratio = rust(&blend(&[&source], cpu().size(768, 384))) / rust(&source);
        assert!((0.6..1.5).contains(&ratio), "{ratio}");
    }
}

#[test]
fn pieces_are_mirrored_and_turned_with_their_normals() {
    // The share of steep steps that fall to the right, and that lie across rather than down.
    let bias = |image: &Rgb32FImage| {
        let steps = |dx: u32, dy: u32, sign: f32| {
            (0..250 * 250)
                .filter(|at| {
                    sign * (image[(at % 250, at / 250)][0] - image[(at % 250 + dx, at / 250 + dy)][0]) > 0.3
                })
                .count() as f32
        };
        let across = steps(1, 0, 1.0) + steps(1, 0, -1.0);
        [steps(1, 0, 1.0) / across, across / (across + steps(0, 1, 1.0) + steps(0, 1, -1.0))]
    };
    let ice = to_image(&sample("ice"));
    let mut ramps = Rgb32FImage::from_fn(256, 256, |x, y| Rgb([0.15 * ice[(x, y)][0] + 0.1; 3]));
    let mut rng = fastrand::Rng::with_seed(3);
    for (left, top) in (0..150).map(|_| (rng.u32(..256), rng.u32(..256))) {
        for (dx, dy) in (0..12 * 12).map(|at| (at % 12, at / 12)) {
            let rise = dx as f32 / 12.0 * (std::f32::consts::PI * dy as f32 / 12.0).sin();
            ramps[((left + dx) % 256, (top + dy) % 256)]
                .0
                .iter_mut()
                .for_each(|value| *value = value.max(0.2 + 0.7 * rise));
        }
    }
    // One seed's shares have a deviation of 0.13.
    let [plain, flipped, turned] = [Vary::None, Vary::Flip, Vary::Rotate].map(|vary| {
        let shares =
            [0, 1, 2, 3].map(|seed| bias(&blend(&[&ramps], cpu().size(400, 400).vary(vary).seed(seed))));
        [0, 1].map(|kind| shares.iter().map(|shares| shares[kind]).sum::<f32>() / 4.0)
    });
    assert!(
        plain[0] > 0.9
            && (0.25..0.75).contains(&flipped[0])
            && flipped[1] > 0.85
            && (0.25..0.75).contains(&turned[1]),
        "{plain:?}, {flipped:?}, {turned:?}"
    );

    for source in [ramps, draw(256, 0.1, bond(6.0, 6.0))] {
        let synthesizer = Synthesizer::new([with_relief(&source)], cpu().vary(Vary::Rotate)).unwrap();
        let agreement = normals_against_height(&synthesizer.blend_material(&Weights::equal()).unwrap());
        assert!(agreement.iter().all(|&along| along > 0.87), "{agreement:?}");
    }
}

#[test]
fn planks_stay_whole_and_slide_along_each_other() {
    let ice = to_image(&sample("ice"));
    let source = Rgb32FImage::from_fn(256, 256, |x, y| {
        let grain = ice[(x.min(255 - x), y)][0] + 0.2 * ice[(x, y)][1];
        Rgb([if (y + 1) % 32 < 2 { 0.05 } else { 0.5 + 0.3 * grain }; 3])
    });
    let output = blend(&[&source], cpu());
    let row = |image: &Rgb32FImage, y: u32| (0..256).map(|x| image[(x, y)][0]).collect::<Vec<_>>();
    let shift_of = |y: u32| {
        let found = row(&output, y);
        // The mix restores some contrast, so the values are not quite the source's.
        let fits = |from: u32, shift: u32| {
            let shifted: Vec<f32> = (0..256).map(|x| source[((x + shift) % 256, from)][0]).collect();
            correlation(&found, &shifted) > 0.98
        };
        (0..256).find(|&shift| (0..256).any(|from| fits(from, shift)))
    };
    let shifts: Vec<_> = (0..256).step_by(32).map(|y| (y..y + 8).find_map(shift_of)).collect();
    assert!(shifts.iter().all(Option::is_some), "{shifts:?}");
    assert!(shifts.iter().collect::<BTreeSet<_>>().len() >= 5, "{shifts:?}");
}
