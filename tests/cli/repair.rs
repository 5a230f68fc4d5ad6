//! `tile` and `fill` leave no trace, one way or both, for one source or many.

use image::{Rgb, Rgb32FImage};

use crate::common::drawing::{draw, tiles};
use crate::common::quality::{channel_mean, seam};
use crate::common::{Desk, crop, load, noted, repository, sample, to_image, to_texture};

fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["radial", "dots", "letters", "landscape", "rim/m_color", "rim/m_height", "rim/m_normal"] {
        desk.write(
            &format!("{name}.png"),
            std::fs::read(repository(&format!("tests/fixtures/reports/repair/{name}.png"))).unwrap(),
        );
    }
    desk
}

fn save(desk: &Desk, name: &str, image: &Rgb32FImage) {
    to_texture(image).save(desk.path(name)).unwrap();
}

/// In levels, within the letters.
fn errors_of_fill(desk: &Desk, name: &str) -> Vec<f32> {
    desk.run(&format!("fill {name} --hole letters.png -o out.png"));
    let [old, new, hole] = [name, "out.png", "letters.png"].map(|name| desk.image(name));
    let pixels = old.pixels().zip(new.pixels()).zip(hole.pixels()).filter(|(_, hole)| hole[0] > 0.5);
    pixels.map(|((old, new), _)| 255.0 * (old[0] - new[0]).abs()).collect()
}

/// The mean step from each column to the next, in levels.
fn steps(image: &Rgb32FImage) -> Vec<f32> {
    let (width, height) = image.dimensions();
    let step = |x: u32, y: u32| {
        (0..3).map(|c| (image[(x, y)][c] - image[((x + 1) % width, y)][c]).abs()).sum::<f32>()
    };
    (0..width).map(|x| 85.0 * (0..height).map(|y| step(x, y)).sum::<f32>() / height as f32).collect()
}

fn largest(values: Vec<f32>) -> f32 {
    values.into_iter().fold(0.0, f32::max)
}

#[test]
fn a_smooth_ground_shows_no_ghost_and_an_exact_period_stays_in_phase() {
    let desk = desk();
    let errors = errors_of_fill(&desk, "radial.png");
    let mean = errors.iter().sum::<f32>() / errors.len() as f32;
    assert!(mean < 0.8 && largest(errors) < 8.0, "{mean}");
    assert!(largest(errors_of_fill(&desk, "dots.png")) < 16.0);
}

#[test]
fn no_rim_shows_in_any_map() {
    let desk = desk();
    desk.run("tile --materials rim -o out");
    for map in ["color", "height", "normal"] {
        let of_both_ways = |image: Rgb32FImage, skipped: usize| {
            let both = [steps(&image), steps(&image::imageops::rotate270(&image))];
            largest(both.iter().flat_map(|steps| &steps[..steps.len() - skipped]).copied().collect())
        };
        let [own, made] = [
            of_both_ways(desk.image(&format!("rim/m_{map}.png")), 1),
            of_both_ways(desk.image(&format!("out/out_{map}.png")), 0),
        ];
        assert!(made <= 1.05 * own, "{map}: {made} beside {own}");
    }
}

#[test]
fn a_backdrop_tiles_one_way_and_keeps_its_top_and_its_bottom() {
    let desk = desk();
    let source = desk.image("landscape.png");
    save(&desk, "turned.png", &image::imageops::rotate90(&source));
    for line in [
        "tile landscape.png --wrap x",
        "tile turned.png --wrap y",
        "blend landscape.png --wrap x --size 600x192",
        "blend landscape.png landscape.png --wrap x --size 300x96",
    ] {
        desk.run(&format!("{line} -o out.png"));
        let output = desk.image("out.png");
        let output = if line.contains("turned") { image::imageops::rotate270(&output) } else { output };
        let is_ground = |x: u32, y: u32| output[(x, y)][2] < 0.5;
        let horizons: Vec<u32> = (0..output.width())
            .map(|x| (0..output.height()).filter(|&y| !is_ground(x, y)).count() as u32)
            .collect();
        // No island floats, and the ground goes on across the border.
        for (x, &horizon) in (0..).zip(&horizons) {
            assert!(
                (0..output.height()).all(|y| y.abs_diff(horizon) < 12 || is_ground(x, y) == (y > horizon)),
                "{line}: column {x}"
            );
        }
        assert!(horizons[0].abs_diff(horizons[horizons.len() - 1]) < 12, "{line}");
        assert!(
            output.rows().next().unwrap().all(|pixel| (pixel[0] - source[(0, 0)][0]).abs() < 0.03),
            "{line}"
        );
        assert!(
            !line.starts_with("tile") || crop(&output, 40, 0, 300, 192) == crop(&source, 40, 0, 300, 192)
        );
    }
}

#[test]
fn free_borders_do_not_meet() {
    let desk = Desk::new();
    let border = |image: &Rgb32FImage| {
        let steps = steps(image);
        steps[steps.len() - 1] * steps.len() as f32 / steps.iter().sum::<f32>()
    };
    for (wrap, meets) in [("x", [true, false]), ("y", [false, true]), ("none", [false, false])] {
        // One seed's ratio has a deviation of 0.3.
        let mut means = [0.0; 2];
        for seed in 0..8 {
            desk.run(&format!(
                "blend leaves.png --size 120x90 --wrap {wrap} --seed {seed} -o out.png --coverage shares"
            ));
            let output = desk.image("out.png");
            means[0] += border(&output) / 8.0;
            means[1] += border(&image::imageops::rotate90(&output)) / 8.0;
            assert_eq!([output.dimensions(), desk.image("shares/0.png").dimensions()], [(120, 90); 2]);
        }
        assert_eq!(means.map(|mean| mean < 1.5), meets, "{wrap}: {means:?}");
    }
    desk.run("tile leaves.png --wrap x -o out.png");
    let [output, source] = ["out.png", "leaves.png"].map(|name| desk.image(name));
    assert!(border(&output) < 1.5 && crop(&output, 10, 0, 44, 64) == crop(&source, 10, 0, 44, 64));
}

#[test]
fn a_slanted_photograph_gets_a_note_and_its_corners_straighten_it() {
    let desk = Desk::new();
    // The floor's unit square lies between x = 100 and 300 at y = 40, and between 0 and 400 at y = 360.
    let photograph = |floor: &Rgb32FImage| {
        let large = Rgb32FImage::from_fn(1200, 1200, |x, y| {
            let width = 200.0 + 200.0 * (y as f32 / 3.0 - 40.0) / 320.0;
            let place = [0.5 + (x as f32 / 3.0 - 200.0) / width, 2.0 - 400.0 / width];
            let [u, v] = place.map(|at| (at.rem_euclid(1.0) * floor.width() as f32) as u32 % floor.width());
            floor[(u, v)]
        });
        image::imageops::resize(&large, 400, 400, image::imageops::FilterType::Triangle)
    };
    save(&desk, "floor.png", &photograph(&draw(512, 0.1, tiles)));
    save(&desk, "ground.png", &photograph(&to_image(&sample("leaves"))));
    assert!(noted(&desk.run("tile ground.png -o out.png"), "--corners"));
    save(&desk, "level.png", &crop(&to_image(&sample("leaves")), 10, 10, 220, 220));
    assert!(!noted(&desk.run("tile level.png -o out.png"), "--corners"));

    desk.run("tile floor.png -o out.png --corners 100,40,300,40,400,360,0,360 --size 256");
    let found = &desk.run("blend out.png --size 64 -o again.png")["sources"][0];
    assert_eq!(
        (found["tiles"].to_string(), found["joints"]["stones"].as_u64()),
        ("[true,true]".into(), Some(64)),
        "{found}"
    );
    desk.refuse(
        "tile floor.png -o a.png --corners 100,40,0,360,400,360,300,40",
        2,
        &["floor.png", "clockwise"],
    );
    desk.refuse(
        "tile floor.png -o a.png --corners 100,40,300,40,900,360,0,360",
        2,
        &["floor.png", "outside"],
    );
    desk.refuse("tile floor.png -o a.png --corners 1,2,3", 2, &["eight numbers"]);
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let desk = Desk::new();
    desk.write("in/a.png", desk.read("leaves.png"));
    desk.write("in/b.png", &desk.read("ice.png")[..500]);
    // Not by motex, whose own results a folder's listing leaves out.
    image::DynamicImage::from(desk.image("clay.png")).to_rgb8().save(desk.path("in/c.jpg")).unwrap();
    desk.write("more/a.png", desk.read("ice.png"));
    let output = desk.command("tile in more/a.png missing.png -o out --json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), report["failed"].as_array().unwrap().len()), (Some(1), 2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cut short"));
    assert_eq!(desk.list("out"), ["a-2.png", "a.png", "c.png"]);
    assert!(seam(&desk.image("out/a.png")) < 1.3);
    assert!(
        (channel_mean(&desk.image("out/a-2.png"), 0) - channel_mean(&load(desk.path("ice.png")), 0)).abs()
            < 0.03
    );
    desk.refuse("tile ice.png clay.png -o both.png", 2, &["folder"]);
    desk.refuse("tile more -o more", 1, &["is a source"]);
}

#[test]
fn flags_that_cannot_go_together_are_refused_before_any_work() {
    let desk = Desk::new();
    save(&desk, "black.png", &Rgb32FImage::from_pixel(16, 16, Rgb([0.0; 3])));
    desk.write("cut.png", &desk.read("ice.png")[..500]);
    for (flags, words) in [
        ("--gradient horizontal --wrap x", "--wrap none"),
        ("--method patches --wrap y", "layers method"),
        ("--method patches --layers new", "layers method"),
        ("--method patches --masks black.png", "layers method"),
        ("--method patches --tint ff0000", "layers method"),
        ("--brightness 1,2,3", "one per source"),
        ("--relief 9", "out of range"),
    ] {
        desk.refuse(&format!("blend cut.png ice.png -o new/out.png {flags}"), 2, &[words]);
    }
    desk.refuse("tile cut.png ice.png -o new --scale 1,2,3", 2, &["one per source"]);
    desk.refuse("fill cut.png -o new/out.png --avoid black.png,black.png", 2, &["one per source"]);
}
