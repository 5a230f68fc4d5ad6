//! Blends of built sources: one scale, one layout, and whole stones.

mod common;

use std::f32::consts::TAU;

use common::drawing::{bond, draw, hexagons, with_relief};
use common::quality::{brightness, correlation, difference, normals_against_height};
use common::shapes::{Joints, lattice, whole};
use common::{cpu, load, pattern, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::figure::Morph;
use motex::{Gradient, Layers, Mix, Settings, Synthesizer, Weights};

const SIDE: u32 = 384;

fn grid(count: f32) -> impl Fn(f32, f32) -> u64 {
    move |x, y| (y * count) as u64 * 64 + (x * count) as u64
}

fn layers(sources: &[Rgb32FImage], settings: Settings, weights: &str) -> Layers {
    Synthesizer::new(sources.iter().map(to_texture), settings)
        .unwrap()
        .layers(&weights.parse().unwrap())
        .unwrap()
}

fn mixed(layers: &Layers, weights: &str) -> Rgb32FImage {
    to_image(&layers.mix(&weights.parse().unwrap()).unwrap())
}

fn layer(layers: &Layers, source: usize) -> Rgb32FImage {
    to_image(layers.layer(source).unwrap().main())
}

/// The dark lines that run through the whole width.
fn rows(image: &Rgb32FImage) -> usize {
    let is_joint: Vec<bool> = image
        .rows()
        .map(|row| row.filter(|pixel| pixel[0] < 0.4).count() as u32 > image.width() * 3 / 4)
        .collect();
    (0..is_joint.len()).filter(|&y| is_joint[y] && !is_joint[(y + 1) % is_joint.len()]).count()
}

fn joints(image: &Rgb32FImage, is_joint: impl Fn(f32) -> bool) -> Vec<f32> {
    let mask = Rgb32FImage::from_fn(image.width(), image.height(), |x, y| {
        Rgb([f32::from(is_joint(image[(x, y)][0])); 3])
    });
    brightness(&image::imageops::blur(&mask, 1.5))
}

#[test]
fn the_stones_size_follows_the_weights_and_the_lattice_stays_exact() {
    let sources = [4.0, 16.0].map(|count| draw(SIDE, 0.1, grid(count)));
    for (weights, count) in [("1,0", 4), ("3,1", 6), ("1,1", 8), ("1,3", 11), ("0,1", 16)] {
        let layers = layers(&sources, cpu(), weights);
        let output = mixed(&layers, weights);
        let judged = Joints::of(&output, &draw(SIDE, 0.1, grid(count as f32)));
        assert_eq!((rows(&output), judged[0].stones().len()), (count, count * count), "{weights}");
        assert!(whole(&judged) > 0.97 && lattice(&judged).unwrap() > 0.9, "{weights}");
        for &source in layers.sources() {
            let wanted = [4.0, 16.0][source] / count as f64;
            assert!(
                layers.scales()[source].iter().all(|scale| (scale / wanted - 1.0).abs() < 0.03),
                "{:?}",
                layers.scales()
            );
        }
    }
}

#[test]
fn proportions_lie_between_those_of_any_number_of_sources() {
    let sources = [bond(2.0, 16.0), bond(8.0, 8.0), bond(4.0, 4.0)].map(|stone| draw(SIDE, 0.1, stone));
    let output = mixed(&layers(&sources, cpu(), "1,1,1"), "1,1,1");
    assert_eq!((rows(&output), Joints::of(&output, &output)[0].stones().len()), (8, 32));
}

#[test]
fn joints_coincide_where_the_sources_are_scaled_unevenly() {
    // At the common scale, one source has wide upright joints and thin level ones, and the other the reverse.
    // One width for both directions would give a correlation of 0.65.
    let sources = [bond(2.0, 16.0), bond(8.0, 8.0)].map(|stone| draw(SIDE, 0.1, stone));
    let layers = layers(&sources, cpu(), "1,1");
    let [first, second] = [0, 1].map(|source| joints(&layer(&layers, source), |red| red < 0.33));
    assert!(correlation(&first, &second) > 0.8, "{}", correlation(&first, &second));
}

#[test]
fn light_and_dark_joints_coincide_and_do_not_cancel() {
    let sources = [draw(SIDE, 0.1, bond(4.0, 8.0)), draw(SIDE, 0.92, hexagons)];
    let layers = layers(&sources, cpu(), "1,1");
    let [dark, light] =
        [joints(&layer(&layers, 0), |red| red < 0.33), joints(&layer(&layers, 1), |red| red > 0.8)];
    assert!(correlation(&dark, &light) > 0.8, "{}", correlation(&dark, &light));
    assert!(correlation(&dark, &brightness(&mixed(&layers, "1,1"))).abs() > 0.6);
}

#[test]
fn each_laid_stone_shows_one_whole_stone() {
    // Every stone of the second source has one spot in its middle.
    let mut spotted = draw(SIDE, 0.1, grid(6.0));
    let is_spot = |x: u32, y: u32| ((x % 64) as f32 - 32.0).hypot((y % 64) as f32 - 32.0) < 7.0;
    spotted
        .enumerate_pixels_mut()
        .filter(|(x, y, _)| is_spot(*x, *y))
        .for_each(|(_, _, pixel)| pixel[2] = 1.0);
    let kept = draw(SIDE, 0.1, hexagons);
    let layers = layers(&[kept.clone(), spotted], cpu().keep(0), "1,1");
    assert_eq!(layers.scales()[0], [1.0; 2]);
    assert!(difference(&layer(&layers, 0), &kept) < 0.5);
    let dealt = layer(&layers, 1);
    for stone in Joints::of(&kept, &kept)[0].stones() {
        let share =
            stone.iter().filter(|&&at| dealt.as_raw()[3 * at + 2] > 0.85).count() as f32 / stone.len() as f32;
        assert!((0.025..0.06).contains(&share), "{share}");
    }
}

#[test]
fn normals_follow_stones_that_are_stretched_and_turned() {
    let herringbone = to_image(&pattern("herringbone").with_shorter_side(SIDE).unwrap());
    let sources = [herringbone, draw(SIDE, 0.1, bond(3.0, 8.0))].map(|colour| with_relief(&colour));
    let layers = Synthesizer::new(sources, cpu().keep(0)).unwrap().layers(&Weights::equal()).unwrap();
    let agreement = normals_against_height(&layers.layer(1).unwrap());
    assert!(agreement.iter().all(|&along| along > 0.85), "{agreement:?}");
}

#[test]
fn planks_come_to_one_width_and_one_direction() {
    let planks = |count: f32| draw(SIDE, 0.1, move |_, y| (y * count) as u64);
    let layers =
        layers(&[planks(6.0), image::imageops::rotate90(&planks(24.0))], cpu().size(SIDE, SIDE), "1.1,1");
    let [first, second] = [0, 1].map(|source| joints(&layer(&layers, source), |red| red < 0.4));
    let output = mixed(&layers, "1,1");
    assert_eq!(rows(&output).max(rows(&image::imageops::rotate90(&output))), 12);
    assert!(correlation(&first, &second) > 0.8, "{}", correlation(&first, &second));
}

#[test]
fn lattices_without_stones_meet_in_size_and_in_phase() {
    let dots = |count: f32, phase: f32| {
        let mut rng = fastrand::Rng::with_seed(1);
        let wave = |at: u32| (0.5 + 0.5 * (TAU * (count * at as f32 / SIDE as f32 + phase)).cos()).powi(3);
        Rgb32FImage::from_fn(SIDE, SIDE, |x, y| Rgb([0.2 + 0.6 * wave(x) * wave(y) + 0.1 * rng.f32(); 3]))
    };
    let layers = layers(&[dots(8.0, 0.0), dots(18.0, 0.37)], cpu(), "1,1");
    assert!(
        layers.alignment() > 0.8 && (layers.scales()[1][0] - 1.5).abs() < 0.03,
        "{layers:?}, {:?}",
        layers.scales()
    );
}

#[test]
fn under_cover_each_stone_is_of_one_source_in_the_weights_shares() {
    let sources = [bond(6.0, 12.0), bond(4.0, 8.0)].map(|stone| draw(SIDE, 0.1, stone));
    let layers = layers(&sources, cpu().mix(Mix::Cover), "1,1");
    for (weights, wanted) in [("1,3", 0.25), ("3,2", 0.6)] {
        let (output, shares) = (mixed(&layers, weights), layers.coverage(&weights.parse().unwrap()).unwrap());
        let share = shares[0].samples();
        assert!((share.iter().sum::<f32>() / share.len() as f32 - wanted).abs() < 0.02);
        let stones = Joints::of(&output, &sources[0])[0].stones();
        assert!((40..=60).contains(&stones.len()), "{}", stones.len());
        for stone in stones {
            let mean = stone.iter().map(|&at| share[at]).sum::<f32>() / stone.len() as f32;
            assert!(!(0.1..0.9).contains(&mean), "{mean}");
        }
    }
}

#[test]
fn a_gradient_ends_in_each_source_at_its_own_scale() {
    let sources = [6.0, 12.0].map(|count| to_texture(&draw(SIDE, 0.1, grid(count))));
    let synthesizer = Synthesizer::new(sources, cpu().size(3 * SIDE, SIDE)).unwrap();
    let output = to_image(&synthesizer.blend(&Weights::gradient(Gradient::Horizontal)).unwrap());
    assert_eq!([20, 3 * SIDE - 80].map(|left| rows(&common::crop(&output, left, 0, 60, SIDE))), [6, 12]);
}

#[test]
fn a_morph_grows_steadily_from_one_scale_to_the_other() {
    let (folder, sources) =
        (tempfile::tempdir().unwrap(), [5.0, 10.0].map(|count| to_texture(&draw(320, 0.1, grid(count)))));
    let written = Morph::new()
        .frames(8)
        .save(&Synthesizer::new(sources, cpu()).unwrap(), folder.path())
        .unwrap()
        .written;
    let counts: Vec<usize> = written[..5].iter().map(|path| rows(&load(path))).collect();
    assert!(counts[0] == 5 && counts[4] == 10 && (6..=8).contains(&counts[2]), "{counts:?}");
}

#[test]
fn a_program_hears_that_its_sources_were_rescaled_but_not_for_each_cell_of_a_grid() {
    let notes = std::sync::Arc::new(std::sync::Mutex::new(Vec::<String>::new()));
    let heard = notes.clone();
    let settings = cpu().on_note(move |note| heard.lock().unwrap().push(note.into()));
    let sources = [4.0, 16.0].map(|count| to_texture(&draw(SIDE, 0.1, grid(count))));
    let synthesizer = Synthesizer::new(sources, settings).unwrap();
    motex::figure::Grid::new().steps(3).run(&synthesizer).unwrap();
    assert!(notes.lock().unwrap().is_empty(), "{notes:?}");
    synthesizer.blend(&Weights::equal()).unwrap();
    let notes = notes.lock().unwrap().join("\n");
    assert!(
        notes.contains("source 0: scaled to 50 %") && notes.contains("source 1: scaled to 200 %"),
        "{notes}"
    );
}
