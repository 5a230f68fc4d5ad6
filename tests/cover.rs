//! Sources that cover each other.

mod common;

use common::drawing::{bond, draw, hexagons, tiles, with_relief};
use common::quality::{correlation, rms};
use common::{NAMES, cpu, mask, sample, to_image, to_texture};
use motex::{
    Adjustment, Depth, Gradient, Layers, Map, Material, Mix, Settings, Synthesizer, Texture, Weights,
};

fn layers<T: Into<Material>>(sources: impl IntoIterator<Item = T>, settings: Settings) -> Layers {
    Synthesizer::new(sources, settings.mix(Mix::Cover)).unwrap().layers(&Weights::equal()).unwrap()
}

fn shares(layers: &Layers, weights: &Weights) -> Vec<Vec<f32>> {
    layers.coverage(weights).unwrap().iter().map(|share| share.samples().to_vec()).collect()
}

fn mean(values: impl IntoIterator<Item = f32>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + f64::from(value), count + 1.0));
    sum / count
}

fn grey(value: impl Fn(usize) -> f32) -> Texture {
    Texture::new(256, 256, 1, (0..256 * 256).map(value).collect(), Depth::Sixteen).unwrap()
}

#[test]
fn each_source_covers_its_weight_at_any_softness() {
    let mut rng = fastrand::Rng::with_seed(1);
    let flat = [grey(|_| 0.2), grey(|_| 0.9), to_texture(&draw(256, 0.1, tiles))];
    for (sources, softness) in
        [(&NAMES.map(sample)[..], 0.0), (&NAMES.map(sample)[1..], 1.0), (&flat, 0.15), (&flat[..2], 0.5)]
    {
        let layers = layers(sources.to_vec(), cpu().softness(softness));
        for _ in 0..6 {
            let weights: Vec<f64> = sources.iter().map(|_| rng.f64().powi(2)).collect();
            let found = shares(&layers, &Weights::new(weights.clone()).unwrap());
            for (share, weight) in found.iter().zip(&weights) {
                assert!(
                    (mean(share.iter().copied()) - weight / weights.iter().sum::<f64>()).abs() < 0.01,
                    "{weights:?}"
                );
            }
            assert!(
                (0..256 * 256)
                    .all(|at| (found.iter().map(|share| share[at]).sum::<f32>() - 1.0).abs() < 1e-4)
            );
        }
    }
}

#[test]
fn gradients_and_masks_are_followed_everywhere() {
    let layers = layers(["bricks", "ice", "leaves"].map(sample), cpu().size(600, 300));
    for (source, share) in shares(&layers, &Weights::gradient(Gradient::Horizontal)).iter().enumerate() {
        for tenth in 0..10 {
            let pixels = || (0..600 * 300).filter(|at| at % 600 / 60 == tenth);
            let wanted =
                mean(pixels().map(|at| (1.0 - ((at % 600) as f32 / 299.5 - source as f32).abs()).max(0.0)));
            assert!((mean(pixels().map(|at| share[at])) - wanted).abs() < 0.05, "{source} in tenth {tenth}");
        }
    }
    let masks =
        [mask(600, 300, |x, _| x < 400), mask(600, 300, |x, _| x >= 200), mask(600, 300, |_, _| false)];
    let found = shares(&layers, &Weights::masks(masks));
    let thirds = [0, 1, 2]
        .map(|third| mean((0..600 * 300).filter(|at| at % 600 / 200 == third).map(|at| found[0][at])));
    assert!(
        thirds[0] > 0.9999
            && (thirds[1] - 0.5).abs() < 0.01
            && thirds[2] == 0.0
            && mean(found[2].clone()) == 0.0
    );
}

#[test]
fn raising_a_weight_only_adds_even_between_runs() {
    let at = |weight: f64| {
        let weights = Weights::new([weight, 0.3 * (1.0 - weight), 0.7 * (1.0 - weight)]).unwrap();
        let synthesizer =
            Synthesizer::new(["ice", "leaves", "bricks"].map(sample), cpu().size(128, 128).mix(Mix::Cover))
                .unwrap();
        shares(&synthesizer.layers(&weights).unwrap(), &weights).remove(0)
    };
    for pair in [0.0, 0.02, 0.2, 0.22, 0.6, 0.97, 1.0].map(at).windows(2) {
        assert!(pair[0].iter().zip(&pair[1]).all(|(before, after)| *after >= before - 1e-4));
    }
}

#[test]
fn softness_widens_the_edges() {
    let pure = |settings: Settings| {
        let found = shares(&layers(["leaves", "ice"].map(sample), settings), &Weights::equal());
        mean(found[0].iter().map(|share| f32::from(!(0.1..=0.9).contains(share))))
    };
    let [hard, usual, broad] = [cpu().softness(0.0), cpu(), cpu().softness(1.0)].map(pure);
    assert!(hard < 1.0 && hard > usual && usual >= 0.75 && broad < 0.35, "{hard}, {usual}, {broad}");
}

#[test]
fn a_flat_source_fills_the_joints_first_light_or_dark() {
    for joint in [0.05, 0.95] {
        let floor = draw(384, joint, hexagons);
        let layers = layers([to_texture(&floor), sample("clay")], cpu().keep(0));
        let share = shares(&layers, &"75,25".parse().unwrap()).remove(1);
        let in_joints = floor.pixels().zip(share).filter(|(pixel, _)| (pixel[0] - joint).abs() < 0.1);
        assert!(mean(in_joints.map(|(_, share)| share)) > 0.95, "{joint}");
    }
}

#[test]
fn the_height_is_continuous_and_the_normals_show_the_edges() {
    let wave = |at: usize, cycles: f32| (std::f32::consts::TAU * cycles * at as f32 / 256.0).sin();
    let material = |name: &str, level: f32, cycles: f32| {
        let flat = Texture::new(256, 256, 3, [0.5, 0.5, 1.0].repeat(256 * 256), Depth::Sixteen).unwrap();
        let height = grey(|at| level + 0.1 * wave(at % 256, cycles) * wave(at / 256, cycles + 1.0));
        Material::from(sample(name)).with(Map::Height, height).with(Map::Normal, flat)
    };
    let layers = layers([material("leaves", 0.2, 4.0), material("clay", 0.75, 2.0)], cpu());
    let (mixed, share) =
        (layers.mix_material(&Weights::equal()).unwrap(), shares(&layers, &Weights::equal()).remove(0));
    let [height, normals] = [Map::Height, Map::Normal].map(|map| mixed.get(map).unwrap().samples());
    let edges: Vec<usize> =
        (1..256 * 256 - 1).filter(|&at| (share[at + 1] - share[at - 1]).abs() > 0.2).collect();
    // The sources lie 0.55 apart.
    assert!(edges.len() > 500 && edges.iter().all(|&at| (height[at + 1] - height[at]).abs() < 0.06));
    let (falls, tilts): (Vec<f32>, Vec<f32>) =
        edges.iter().map(|&at| (height[at - 1] - height[at + 1], normals[3 * at] - 0.5)).unzip();
    assert!(
        rms(tilts.iter().copied()) > 0.03 && correlation(&falls, &tilts) > 0.3,
        "{}",
        correlation(&falls, &tilts)
    );
}

#[test]
fn bare_stone_keeps_its_own_height_and_normals_under_any_mask() {
    let wall = with_relief(&draw(256, 0.1, bond(4.0, 8.0)));
    let layers = layers([wall.clone(), with_relief(&to_image(&sample("clay")))], cpu().keep(0));
    let stripe = Weights::masks([grey(|at| (-(((at / 256) as f32 - 128.0) / 50.0).powi(2)).exp())]);
    let (mixed, bare) = (layers.mix_material(&stripe).unwrap(), shares(&layers, &stripe).remove(0));
    assert!((0.4..0.7).contains(&mean(bare.iter().map(|&share| f32::from(share == 1.0)))));
    for map in [Map::Height, Map::Normal] {
        let [own, made] = [&wall, &mixed].map(|material| material.get(map).unwrap());
        let is_bare = |sample: &usize| bare[sample / own.channels()] == 1.0;
        assert!(
            (0..own.samples().len())
                .filter(is_bare)
                .all(|at| (own.samples()[at] - made.samples()[at]).abs() < 0.005),
            "{map:?}"
        );
    }
}

#[test]
fn most_pixels_of_three_natural_sources_are_pure_and_edges_follow_the_grain() {
    let found = shares(&layers(["leaves", "ice", "clay"].map(sample), cpu()), &Weights::equal());
    let pure = mean((0..256 * 256).map(|at| f32::from(found.iter().any(|share| share[at] > 0.99))));
    assert!(pure >= 0.8, "{pure}");

    // Along the edge between a smooth slope and a grainy flat, the flat's bumps are what shows of it.
    let mut rng = fastrand::Rng::with_seed(1);
    let noise = image::Rgb32FImage::from_fn(256, 256, |_, _| image::Rgb([rng.f32(); 3]));
    let layers = layers(
        [to_texture(&draw(256, 0.1, hexagons)), to_texture(&image::imageops::blur(&noise, 1.5))],
        cpu().keep(0),
    );
    let (share, grain) =
        (shares(&layers, &Weights::equal()).remove(1), layers.layer(1).unwrap().main().to_grey());
    assert!(correlation(&share, grain.samples()) > 0.08, "{}", correlation(&share, grain.samples()));
}

#[test]
fn an_adjustment_changes_its_own_source_alone() {
    let sources = ["bricks", "leaves"].map(|name| {
        let material = with_relief(&to_image(&sample(name)));
        material.clone().with(Map::Roughness, material.get(Map::Height).unwrap().clone())
    });
    let adjustment =
        Adjustment::new().tint([1.0, 0.5, 0.0]).brightness(0.8).roughness(0.2).elevation(0.1).relief(0.0);
    let [plain, adjusted] =
        [cpu(), cpu().adjust(0, adjustment)].map(|settings| layers(sources.clone(), settings.keep(0)));
    let share = shares(&adjusted, &Weights::equal()).remove(0);
    let [plain, adjusted] = [plain, adjusted].map(|layers| layers.mix_material(&Weights::equal()).unwrap());
    let pair = |map: Map, at: usize, c: usize| {
        [&plain, &adjusted]
            .map(|material| material.get(map).unwrap())
            .map(|map| map.samples()[at * map.channels() + c])
    };
    let mut heights = Vec::new();
    for (at, &share) in share.iter().enumerate().filter(|(_, share)| [0.0, 1.0].contains(share)) {
        for (c, factor) in [0.8, 0.4, 0.0].into_iter().enumerate() {
            let [old, new] = pair(Map::Colour, at, c);
            assert!((new - old * if share == 1.0 { factor } else { 1.0 }).abs() < 0.01);
        }
        let [old, new] = pair(Map::Roughness, at, 0);
        assert!((new - (old + 0.2 * share).min(1.0)).abs() < 0.01);
        if share == 1.0 {
            assert!((pair(Map::Normal, at, 0)[1] - 0.5).abs() < 0.01);
            heights.push(pair(Map::Height, at, 0)[1]);
        }
    }
    let level = mean(sources[0].get(Map::Height).unwrap().samples().iter().copied()) as f32;
    assert!(
        heights
            .iter()
            .all(|height| (height - heights[0]).abs() < 0.001 && (height - level - 0.1).abs() < 0.04)
    );
}
