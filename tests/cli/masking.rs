//! What is masked never returns, and patterns come through a repair as they were.

use std::collections::BTreeSet;

use image::Rgb32FImage;

use crate::common::quality::difference;
use crate::common::{Desk, noted};

fn colours(image: &Rgb32FImage) -> BTreeSet<[u8; 3]> {
    image.pixels().map(|pixel| pixel.0.map(|value| (255.0 * value).round() as u8)).collect()
}

#[test]
fn a_masked_object_leaves_no_ring_when_its_source_is_resized() {
    let desk = Desk::with("stress-3/object");
    for line in [
        "fill ball.png --hole ball-mask.png --source-size 128",
        "fill ball.png --hole ball-mask.png --scale 1.5",
        "tile ball.png --avoid ball-mask.png --scale 0.75",
        "blend ball.png --avoid ball-mask.png --scale 1.5",
        "blend ball.png --avoid ball-mask.png --scale 0.4 --rotate 30",
    ] {
        desk.run(&format!("{line} -o out.png"));
        assert!(colours(&desk.image("out.png")).iter().all(|[r, g, _]| r.abs_diff(*g) <= 1), "{line}");
    }
    let [lamp, ground] = ["lamp", "ground"].map(|name| {
        desk.run(&format!("fill {name}.png --hole ball-mask.png --even -o out.png"));
        desk.image("out.png")
    });
    assert!(lamp == ground);
}

#[test]
fn soft_masks_painted_layers_and_dense_dust_are_filled() {
    let desk = Desk::with("reports-3/fill");
    for mask in ["soft-mask", "black-layer", "red-layer"] {
        desk.run(&format!("fill soft.png --hole {mask}.png -o out.png"));
        let bluest =
            |image: &Rgb32FImage| image.pixels().map(|pixel| pixel[2] - pixel[1]).fold(-1.0, f32::max);
        assert!(bluest(&desk.image("out.png")) < bluest(&desk.image("ground.png")) + 0.02, "{mask}");

        desk.run(&format!(
            "blend ice.png ground.png --masks {mask}.png --size 128 --coverage shares -o out.png"
        ));
        let share = desk.image("shares/1.png");
        assert!(share[(55, 60)][0] > 0.99 && share[(5, 5)][0] < 0.01, "{mask}");
    }
    for line in ["fill dust.png --hole dust-mask.png", "blend dust.png --keep dust.png --avoid dust-mask.png"]
    {
        desk.run(&format!("{line} -o out.png"));
        // Over all pixels, of which 11 % are specks.
        assert!(
            difference(&desk.image("out.png"), &desk.image("ground.png")) < 9.0 * 0.11f64.sqrt(),
            "{line}"
        );
    }
}

/// The areas of what differs from the ground.
fn discs(image: &Rgb32FImage) -> Vec<usize> {
    let is_disc =
        |pixel: &image::Rgb<f32>| (0..3).any(|c| (255.0 * pixel[c] - [225.0, 220.0, 205.0][c]).abs() > 40.0);
    crate::common::shapes::spots(image, is_disc)
}

#[test]
fn shapes_on_a_flat_ground_stay_whole_in_a_fill_and_under_even_light() {
    let desk = Desk::with("stress-3/discs");
    let known = discs(&desk.image("discs.png"));
    for seed in 0..3 {
        desk.run(&format!("fill discs.png --hole hole.png --seed {seed} -o out.png"));
        let found = discs(&desk.image("out.png"));
        assert!(
            found.iter().all(|area| area.abs_diff(known[0]) < 35) && found.len().abs_diff(known.len()) <= 2,
            "{found:?}"
        );
    }
    assert!(noted(&desk.run("tile discs.png --even -o out.png"), "even already"));
    assert!(desk.image("out.png") == desk.image("discs.png"));

    let mut dim = desk.image("discs.png");
    for (x, _, pixel) in dim.enumerate_pixels_mut() {
        pixel.0 = pixel.0.map(|value| value * (1.0 - 0.3 * (x as f32 / 128.0 - 1.0).powi(2)));
    }
    crate::common::to_texture(&dim).save(desk.path("dim.png")).unwrap();
    desk.run("tile dim.png --even --wrap none -o out.png");
    let (evened, plain) = (desk.image("out.png"), desk.image("discs.png"));
    let ground = || {
        evened
            .pixels()
            .zip(plain.pixels())
            .filter(|(_, own)| **own == plain[(0, 0)])
            .map(|(pixel, _)| 255.0 * pixel[0])
    };
    assert!(ground().fold(0.0, f32::max) - ground().fold(255.0, f32::min) < 6.0);
}

#[test]
fn pixel_art_keeps_its_palette_at_any_size() {
    let desk = Desk::with("stress-3/pixel-art");
    for name in ["wall.png", "grass.png"] {
        for line in [
            "tile # --size 40",
            "blend # --keep # --size 40",
            "blend # --scale 2",
            "blend # --scale 1.3",
            "tile # --source-size 24",
        ] {
            desk.run(&format!("{} -o out.png", line.replace('#', name)));
            assert!(
                colours(&desk.image("out.png")).is_subset(&colours(&desk.image(name))),
                "{line} of {name}"
            );
        }
        desk.run(&format!("blend {name} --scale 2 -o out.png"));
        let doubled = desk.image("out.png");
        assert!(doubled.enumerate_pixels().all(|(x, y, pixel)| *pixel == doubled[(x & !1, y & !1)]));
    }
    let rich = desk.image("leaves.png");
    crate::common::to_texture(&Rgb32FImage::from_fn(96, 96, |x, y| rich[(x / 3, y / 3)]))
        .save(desk.path("rich.png"))
        .unwrap();
    assert!(
        noted(&desk.run("blend rich.png -o out.png"), "256 colours")
            && !noted(&desk.run("blend leaves.png -o out.png"), "256")
    );
}

#[test]
fn skewed_stripes_meet_in_step_and_stay_straight() {
    let desk = Desk::with("reports-3/stripes");
    for name in ["skew2", "skew3", "skew17"] {
        image::open(desk.path(&format!("{name}.png")))
            .unwrap()
            .rotate90()
            .save(desk.path("turned.png"))
            .unwrap();
        for line in [format!("{name}.png"), "turned.png".into(), format!("{name}.png --size 200")] {
            desk.run(&format!("tile {line} -o out.png"));
            // Straight stripes that tile are one wave and its overtones, so each phase of it has one colour.
            let image = desk.image("out.png");
            let (width, height) = image.dimensions();
            let stray = |(across, down): (i32, i32)| {
                let mut bins = [[0.0f32; 3]; 64];
                for (x, y, pixel) in image.enumerate_pixels() {
                    let phase =
                        across as f32 * x as f32 / width as f32 + down as f32 * y as f32 / height as f32;
                    let bin = &mut bins[(phase.rem_euclid(1.0) * 64.0) as usize % 64];
                    *bin = [bin[0] + 1.0, bin[1] + pixel[1], bin[2] + pixel[1] * pixel[1]];
                }
                (bins.iter().map(|[count, sum, squares]| squares - sum * sum / count.max(1.0)).sum::<f32>()
                    / (width * height) as f32)
                    .sqrt()
            };
            let least = (0..=14)
                .flat_map(|across| (-14..=14).map(move |down| (across, down)))
                .map(stray)
                .fold(1.0, f32::min);
            assert!(least < 0.05, "{line} of {name}: {least}");
        }
    }
}
