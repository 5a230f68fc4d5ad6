//! A perceptual hash for a job of each strategy, so that no change of the pictures goes unseen.
//!
//! After a change that is meant, look at the pictures and run this with `MOTEX_RENEW_HASHES=1`.

mod common;

use std::fmt::Write;

use common::drawing::{Pebbles, ashlar, bond, draw, hexagons};
use common::{Desk, load, mask, pattern, repository, sample, to_image, to_texture};
use image::imageops::{self, FilterType};
use image::{Rgb, Rgb32FImage};

const HASHES: &str = "tests/fixtures/pictures.txt";
/// Of 256. Rounding flips a few, and another layout about half.
const MOST_FLIPPED_BITS: u32 = 10;

/// A name, a command without its output, and the strategies of its sources.
#[rustfmt::skip]
const JOBS: &[(&str, &str, &str)] = &[
    ("searched", "blend leaves.png --size 128", "searched"),
    ("guided", "blend leaves.png clay.png --size 128", "guided guided"),
    ("scattered", "blend discs.png", "scattered"),
    ("leading", "blend cobbles.png", "leading"),
    ("guided-by-a-wall", "blend bond.png leaves.png", "leading guided"),
    ("dealt", "blend bond.png hexagons.png", "leading dealt"),
    ("on-a-lattice", "blend fine-weave.png coarse-weave.png", "leading on-lattice"),
    ("in-rows", "blend ashlar.png planks.png", "leading in-rows"),
    ("two-walls-along-a-gradient", "blend bond.png hexagons.png --gradient horizontal", "toothed toothed"),
    ("two-weaves-along-a-gradient", "blend fine-weave.png coarse-weave.png --gradient horizontal", "by-joints by-joints"),
    ("heaped", "blend pebbles.png discs.png", "heaped heaped"),
    ("heaped-on-a-wall", "blend bond.png pebbles.png --mix cover --weights 3,1", "leading heaped"),
    ("tinting", "blend leaves.png clouds.png", "searched tinting"),
    ("slid", "blend planks.png", "slid"),
    ("shuffled", "blend slabs.png", "shuffled"),
    ("repeated", "blend tartan.png --size 640x320", "repeated"),
    ("banded", "blend sunset.png --wrap x --size 192x96", "searched"),
    ("kept", "blend bond.png hexagons.png --keep bond.png", "kept dealt"),
    ("under-a-layout", "blend leaves.png clay.png --layout hole.png", "guided guided"),
    ("cover", "blend bond.png clay.png --mix cover --weights 2,1", "leading searched"),
    ("snow", "blend bond.png clay.png --mix cover --lie snow", "leading searched"),
    ("mixed-wall", "blend bond.png hexagons.png --mix cover", "leading dealt"),
    ("patches", "blend leaves.png clay.png --method patches --quality draft", "patches patches"),
    ("tile", "tile leaves.png", "completed"),
    ("fill", "fill leaves.png --hole hole.png", "completed"),
];

fn desk() -> Desk {
    let desk = Desk::new();
    let save = |name: &str, image: Rgb32FImage| to_texture(&image).save(desk.path(name)).unwrap();
    let ice = to_image(&sample("ice"));
    let weave = |period: f32| {
        let wave = move |at: u32| (std::f32::consts::TAU * at as f32 / period).sin();
        Rgb32FImage::from_fn(192, 192, |x, y| Rgb([0.4 + 0.3 * wave(x) * wave(y) + 0.2 * ice[(x, y)][0]; 3]))
    };
    let stripe = |at: u32| {
        let bands = [20..60, 90..96, 150..230, 260..270];
        bands.iter().position(|band| band.contains(&at)).map_or(0.0, |band| 0.1 + 0.1 * band as f32)
    };
    let tartan = |x, y| Rgb([stripe(x) + stripe(y), 2.0 * stripe(x) * stripe(y), 0.5 - stripe(x)]);
    let plank = |x: u32, y: u32| {
        let grain = ice[(x.min(255 - x), y)][0] + 0.2 * ice[(x, y)][1];
        Rgb([if (y + 1) % 32 < 2 { 0.05 } else { 0.5 + 0.3 * grain }; 3])
    };
    let sunset = |x, y| Rgb([0.2 + y as f32 / 200.0, 0.6 * ice[(x, y)][1], 0.8 - y as f32 / 200.0]);
    let slabs = |x: f32, y: f32| ashlar((2.0 * x / 5.0 + 0.1 * (y * 3.0).floor()).fract(), y) / 2;
    save("pebbles.png", Pebbles::ORANGE.draw(256));
    save("clouds.png", imageops::blur(&ice, 12.0));
    save("bond.png", draw(256, 0.1, bond(4.0, 8.0)));
    save("hexagons.png", draw(256, 0.9, hexagons));
    save("ashlar.png", draw(256, 0.1, ashlar));
    save("slabs.png", draw(256, 0.1, slabs));
    save("fine-weave.png", weave(16.0));
    save("coarse-weave.png", weave(24.0));
    save("tartan.png", Rgb32FImage::from_fn(320, 320, tartan));
    save("planks.png", Rgb32FImage::from_fn(256, 256, plank));
    save("sunset.png", Rgb32FImage::from_fn(128, 128, sunset));
    save("discs.png", load(repository("tests/fixtures/reports/patterns/discs.png")));
    pattern("cobbles").with_shorter_side(384).unwrap().save(desk.path("cobbles.png")).unwrap();
    mask(64, 64, |x, y| (12..52).contains(&x) && (12..44).contains(&y)).save(desk.path("hole.png")).unwrap();
    desk
}

/// The difference hash (Krawetz 2013): whether each cell of a 17×16 thumbnail is darker than the next.
fn hash(image: &Rgb32FImage) -> [u16; 16] {
    let small = imageops::resize(image, 17, 16, FilterType::Triangle);
    let level = |x: u32, y: usize| small[(x, y as u32)].0.iter().sum::<f32>();
    // A flat ground must not be decided by rounding.
    std::array::from_fn(|y| (0..16).map(|x| u16::from(level(x, y) + 0.002 < level(x + 1, y)) << x).sum())
}

#[test]
fn each_strategy_makes_the_picture_that_it_made() {
    let desk = desk();
    let known = std::fs::read_to_string(repository(HASHES)).unwrap();
    let (mut renewed, mut changed) = (String::new(), Vec::new());
    for (name, line, strategies) in JOBS {
        let report = desk.run(&format!("{line} -o {name}.png"));
        let reported: Vec<_> =
            report["sources"].as_array().unwrap().iter().map(|source| &source["strategy"]).collect();
        assert_eq!(reported, strategies.split(' ').collect::<Vec<_>>(), "{name}");
        let rows = hash(&desk.image(&format!("{name}.png")));
        writeln!(renewed, "{name} {}", rows.map(|row| format!("{row:04x}")).join(" ")).unwrap();
        let stored = known.lines().find_map(|line| line.strip_prefix(&format!("{name} "))).unwrap_or("");
        let stored: Vec<u16> =
            stored.split(' ').filter_map(|row| u16::from_str_radix(row, 16).ok()).collect();
        let flipped: u32 = rows.iter().zip(&stored).map(|(new, old)| (new ^ old).count_ones()).sum();
        if stored.len() != rows.len() || flipped > MOST_FLIPPED_BITS {
            changed.push(format!("{name} ({flipped} bits)"));
        }
    }
    if std::env::var_os("MOTEX_RENEW_HASHES").is_some() {
        std::fs::write(repository(HASHES), renewed).unwrap();
    }
    assert!(changed.is_empty(), "these pictures have changed: {changed:?}");
}

#[test]
fn the_hash_ignores_rounding_and_sees_another_seed() {
    let desk = desk();
    let [first, second] = [0, 1].map(|seed| {
        desk.run(&format!("blend leaves.png --size 128 --seed {seed} -o out.png"));
        desk.image("out.png")
    });
    let (mut rounded, mut rng) = (first.clone(), fastrand::Rng::with_seed(1));
    rounded.iter_mut().for_each(|sample| *sample += (rng.f32() - 0.5) / 255.0);
    let flipped =
        |other| hash(&first).iter().zip(hash(other)).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
    assert!(flipped(&rounded) <= MOST_FLIPPED_BITS && flipped(&second) > 5 * MOST_FLIPPED_BITS);
}

#[test]
fn the_report_names_each_kind_and_holds_the_job() {
    let sources = "leaves.png discs.png bond.png planks.png fine-weave.png";
    let report = desk().run(&format!("blend {sources} --weights 4,3,2,1,0 --relief 0.1 --seed 3 -o out.png"));
    let kinds: Vec<_> = report["sources"].as_array().unwrap().iter().map(|source| &source["kind"]).collect();
    assert_eq!(kinds, ["surface", "pieces", "stones", "planks", "lattice"]);
    assert!(report["sources"][4]["strategy"].is_null());
    let job = &report["job"];
    assert_eq!(job["weights"], serde_json::json!([4.0, 3.0, 2.0, 1.0, 0.0]));
    assert!(job["seed"] == 3 && job["mix"] == "average" && job["sources"][1]["relief"] == 0.1, "{job}");
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
}
