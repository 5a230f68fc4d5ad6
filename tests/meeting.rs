//! Sources that would clash: grains that cross, walls along a gradient, tones on a lattice, and one without detail.

mod common;

use common::drawing::{bond, draw, hexagons, tiles};
use common::quality::{brightness, correlation, difference, rms};
use common::{Desk, cpu, crop, noted, pattern, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage, imageops};
use motex::{Gradient, Mix, Synthesizer, Weights};

/// Streaks that run across.
fn grain(seed: u64) -> Rgb32FImage {
    let mut rng = fastrand::Rng::with_seed(seed);
    let noise = Rgb32FImage::from_fn(20, 128, |_, _| Rgb([0.2 + 0.6 * rng.f32(); 3]));
    imageops::resize(&noise, 256, 256, imageops::FilterType::CatmullRom)
}

/// The steps down over those across.
fn anisotropy(image: &Rgb32FImage) -> f64 {
    let steps = |across: u32, down: u32| {
        let places = (0..image.height() - 1).flat_map(|y| (0..image.width() - 1).map(move |x| (x, y)));
        rms(places.map(|(x, y)| image[(x + across, y + down)][0] - image[(x, y)][0]))
    };
    steps(0, 1) / steps(1, 0)
}

#[test]
fn grains_are_turned_to_one_direction_unless_the_user_turns_them() {
    let desk = Desk::new();
    to_texture(&grain(1)).save(desk.path("across.png")).unwrap();
    to_texture(&imageops::rotate90(&grain(2))).save(desk.path("down.png")).unwrap();
    let blend = |flags: &str| {
        let report = desk.run(&format!("blend across.png down.png -o out.png {flags}"));
        (noted(&report, "so that its grain runs"), anisotropy(&desk.image("out.png")).ln())
    };
    assert!(matches!(blend(""), (true, direction) if direction.abs() > 1.0));
    assert!(matches!(blend("--rotate 0"), (false, direction) if direction.abs() < 0.4));
    assert!(matches!(blend("--rotate 90,0"), (false, direction) if direction < -1.0));
    assert!(matches!(blend("--rotate 0,auto"), (true, direction) if direction > 1.0));
    desk.refuse("blend across.png down.png -o out.png --rotate left", 2, &["rotate"]);
}

#[test]
fn a_turn_is_clockwise() {
    let (desk, source) = (Desk::new(), crop(&to_image(&sample("leaves")), 0, 0, 64, 64));
    desk.run("blend leaves.png --keep leaves.png --rotate 90 -o out.png");
    assert!(difference(&desk.image("out.png"), &imageops::rotate90(&source)) < 0.01);
}

#[test]
fn walls_along_a_gradient_end_in_their_sources_and_meet_along_joints() {
    let walls = [draw(384, 0.1, bond(6.0, 12.0)), draw(384, 0.1, hexagons)].map(|wall| to_texture(&wall));
    for mix in [Mix::Average, Mix::Cover] {
        let weights = Weights::gradient(Gradient::Horizontal);
        let layers = Synthesizer::new(walls.clone(), cpu().mix(mix)).unwrap().layers(&weights).unwrap();
        assert!(layers.scales().as_flattened().iter().all(|&scale| scale == 1.0));
        let own = [0, 1].map(|source| to_image(layers.layer(source).unwrap().main()));
        let (blend, shares) =
            (to_image(&layers.mix(&weights).unwrap()), to_image(&layers.coverage(&weights).unwrap()[1]));
        for (own, left) in own.iter().zip([0, 344]) {
            let error = difference(&crop(&blend, left, 0, 40, 384), &crop(own, left, 0, 40, 384));
            assert!(error < 3.0, "{mix:?}: {error} at {left}");
        }
        let places = (4..380).flat_map(|y| (40..344).map(move |x| (x, y)));
        let border: Vec<_> =
            places.filter(|&(x, y)| (shares[(x, y)][0] > 0.5) != (shares[(x, y + 1)][0] > 0.5)).collect();
        let is_at_joint = |&&(x, y): &&(u32, u32)| (y - 4..y + 5).any(|y| blend[(x, y)][0] < 0.3);
        assert!(
            border.len() > 100 && 10 * border.iter().filter(is_at_joint).count() > 9 * border.len(),
            "{mix:?}"
        );
    }
}

#[test]
fn a_chequerboard_stays_one() {
    let mut board = draw(384, 0.3, tiles);
    for (x, y, pixel) in board.enumerate_pixels_mut().filter(|(_, _, pixel)| pixel[0] > 0.4) {
        pixel.0 = pixel.0.map(|value| if (x / 48 + y / 48) % 2 == 0 { value + 0.3 } else { value - 0.05 });
    }
    let plain = draw(384, 0.1, |x, y| tiles(x, y) + 100);
    let blend = Synthesizer::new([plain, board].map(|image| to_texture(&image)), cpu())
        .unwrap()
        .blend(&Weights::equal());
    let blend = imageops::blur(&to_image(&blend.unwrap()), 4.0);
    let shifted = |across: u32, down: u32| {
        let moved = Rgb32FImage::from_fn(384, 384, |x, y| blend[((x + across) % 384, (y + down) % 384)]);
        correlation(&brightness(&blend), &brightness(&moved))
    };
    assert!(shifted(48, 48) > 0.8 && shifted(96, 0) > 0.8 && shifted(48, 0) < 0.0);
}

#[test]
fn no_joint_runs_through_a_dealt_stone() {
    let sources = ["running-bond", "cobbles"].map(|name| pattern(name).with_shorter_side(256).unwrap());
    for seed in 0..4 {
        let layers =
            Synthesizer::new(sources.clone(), cpu().seed(seed)).unwrap().layers(&Weights::equal()).unwrap();
        let [bricks, cobbles] = [0, 1].map(|source| to_image(layers.layer(source).unwrap().main()));
        let is_on_face = |x: u32, y: u32| {
            (0..169).all(|at| bricks[((x + 250 + at % 13) % 256, (y + 250 + at / 13) % 256)][1] > 0.4)
        };
        let crossing = cobbles.enumerate_pixels().filter(|&(x, y, pixel)| pixel[1] < 0.3 && is_on_face(x, y));
        assert!(crossing.count() < 6, "seed {seed}");
    }
}

#[test]
fn a_source_without_detail_gives_its_colour_and_no_smudges() {
    let smooth = imageops::blur(&to_image(&sample("ice")), 12.0);
    let layers = Synthesizer::new([to_texture(&smooth), sample("clay")], cpu())
        .unwrap()
        .layers(&Weights::equal())
        .unwrap();
    let [blend, clay] = [layers.mix(&Weights::equal()).unwrap(), layers.layer(1).unwrap().main().clone()]
        .map(|own| brightness(&to_image(&own)));
    let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
    assert!(correlation(&blend, &clay) > 0.97);
    assert!((mean(&blend) - 0.5 * (mean(&clay) + mean(&brightness(&smooth)))).abs() < 0.02);
}
