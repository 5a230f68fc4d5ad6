//! Results have their sources' values, whatever those are.

mod common;

use std::collections::BTreeSet;

use common::{cpu, mask, repository, sample};
use fastrand::Rng;
use motex::{Depth, Gradient, Map, Material, Method, Mix, Quality, Settings, Synthesizer, Texture, Weights};

const SIDE: u32 = 96;

/// A crop of the leaves, as ranks from zero to one.
fn ranks(rng: &mut Rng) -> Vec<f32> {
    let (leaves, left, top) = (sample("leaves").to_grey(), rng.usize(..160), rng.usize(..160));
    let value = |at: usize| leaves.samples()[(top + at / 96) * 256 + left + at % 96];
    let mut order: Vec<usize> = (0..96 * 96).collect();
    order.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
    let mut ranks = vec![0.0; order.len()];
    order.iter().enumerate().for_each(|(rank, &at)| ranks[at] = (rank as f32 + 0.5) / 9216.0);
    ranks
}

/// Float values of a random range and shape: even, skewed, or with a few glints.
fn generated(rng: &mut Rng) -> Texture {
    let (offset, scale, kind) = (rng.f32() * 20.0 - 10.0, 10f32.powf(rng.f32() * 4.0 - 1.0), rng.u8(..3));
    let shape = |u: f32| [u, u.powi(4), if u > 0.998 { 1000.0 } else { u }][kind as usize];
    Texture::new(
        SIDE,
        SIDE,
        1,
        ranks(rng).into_iter().map(|u| offset + scale * shape(u)).collect(),
        Depth::Float,
    )
    .unwrap()
}

fn blend(sources: &[Texture], settings: Settings, weights: &Weights) -> Texture {
    Synthesizer::new(sources.to_vec(), settings.quality(Quality::Draft)).unwrap().blend(weights).unwrap()
}

fn quantiles(texture: &Texture, channel: usize) -> Vec<f32> {
    let mut values: Vec<f32> =
        texture.samples().iter().skip(channel).step_by(texture.channels()).copied().collect();
    values.sort_by(f32::total_cmp);
    (0..=50).map(|step| values[step * (values.len() - 1) / 50]).collect()
}

/// The largest difference of two quantiles, but for the extremes, over the range between those.
fn miss(found: &[f32], wanted: &[f32]) -> f32 {
    (1..50).map(|step| (found[step] - wanted[step]).abs()).fold(0.0, f32::max) / (wanted[49] - wanted[1])
}

fn colours(texture: &Texture) -> BTreeSet<Vec<u32>> {
    texture
        .samples()
        .chunks(texture.channels())
        .map(|pixel| pixel.iter().map(|value| (value * 255.0).round() as u32).collect())
        .collect()
}

fn share(texture: &Texture, channel: usize, test: impl Fn(f32) -> bool) -> f32 {
    let values = texture.samples().iter().skip(channel).step_by(texture.channels());
    values.clone().filter(|&&value| test(value)).count() as f32 / values.count() as f32
}

#[test]
fn one_source_keeps_its_distribution_in_any_range() {
    for seed in 0..12 {
        let source = generated(&mut Rng::with_seed(seed));
        let method = if seed % 4 == 0 { Method::Patches } else { Method::Layers };
        let output =
            blend(std::slice::from_ref(&source), cpu().method(method).size(130, 70), &Weights::equal());
        let (found, wanted) = (quantiles(&output, 0), quantiles(&source, 0));
        assert!(
            miss(&found, &wanted) < 0.01
                && found[0] >= wanted[0] - 1e-3
                && found[50] <= wanted[50] * 1.001 + 0.02,
            "{seed}"
        );
    }
}

#[test]
fn several_sources_give_the_barycenter_of_their_distributions() {
    for seed in 0..10 {
        let mut rng = Rng::with_seed(100 + seed);
        let (sources, weight) = ([generated(&mut rng), generated(&mut rng)], rng.f32());
        let output = blend(&sources, cpu(), &Weights::new([weight, 1.0 - weight].map(f64::from)).unwrap());
        let wanted: Vec<f32> = quantiles(&sources[0], 0)
            .iter()
            .zip(quantiles(&sources[1], 0))
            .map(|(a, b)| weight * a + (1.0 - weight) * b)
            .collect();
        assert!(miss(&quantiles(&output, 0), &wanted) < 0.05, "{seed}");
    }
}

#[test]
fn few_colours_give_only_those_wherever_their_source_is_pure() {
    for (seed, count) in [(0, 2), (1, 3), (2, 7), (3, 40)] {
        let mut rng = Rng::with_seed(seed);
        let palette: Vec<[f32; 3]> =
            (0..count).map(|_| [(); 3].map(|()| f32::from(rng.u8(..)) / 255.0)).collect();
        let samples =
            ranks(&mut rng).iter().flat_map(|rank| palette[(rank * count as f32) as usize]).collect();
        let sources = [Texture::new(SIDE, SIDE, 3, samples, Depth::Eight).unwrap(), sample("ice")];
        let alone = Synthesizer::new([sources[0].clone()], cpu()).unwrap();
        let masked = blend(&sources, cpu(), &Weights::masks([mask(SIDE, SIDE, |_, y| y >= 48)]));
        for output in [
            alone.blend(&Weights::equal()).unwrap(),
            alone.tile().unwrap().main().clone(),
            alone.fill(Some(&mask(3, 3, |x, y| x * y == 1))).unwrap().main().clone(),
            Texture::new(SIDE, 48, 3, masked.samples()[..3 * 48 * 96].to_vec(), Depth::Eight).unwrap(),
        ] {
            assert!(
                colours(&output).is_subset(&colours(&sources[0])) && colours(&output).len() > count / 2,
                "{count}"
            );
        }
    }
}

#[test]
fn a_map_of_two_levels_keeps_them() {
    for seed in 0..4 {
        let mut rng = Rng::with_seed(seed);
        let (ranks, part) = (ranks(&mut rng), 0.1 + 0.8 * rng.f32());
        let grey = |value: &dyn Fn(f32) -> f32| {
            Texture::new(SIDE, SIDE, 1, ranks.iter().map(|&rank| value(rank)).collect(), Depth::Eight)
                .unwrap()
        };
        let material =
            Material::from(grey(&|rank| rank)).with(Map::Metalness, grey(&|rank| f32::from(rank < part)));
        let output = Synthesizer::new([material], cpu().size(150, 150))
            .unwrap()
            .blend_material(&Weights::equal())
            .unwrap();
        let metal = output.get(Map::Metalness).unwrap();
        assert!(
            share(metal, 0, |value| value == 0.0 || value == 1.0) == 1.0
                && (share(metal, 0, |value| value == 1.0) - part).abs() < 0.01
        );
    }
}

#[test]
fn the_odd_files_have_their_right_results() {
    let open = |name: &str| Texture::open(repository("tests/fixtures/odd-files/values").join(name)).unwrap();
    let alone = |name: &str| blend(&[open(name)], cpu(), &Weights::equal());
    let glints = alone("glints.tif");
    assert!(
        miss(&quantiles(&glints, 0), &quantiles(&open("glints.tif"), 0)) < 0.01
            && share(&glints, 0, |value| value > 900.0) > 0.0
    );
    for output in ["cut-outs.png", "one-cut-out.png"].map(alone) {
        assert!(
            share(&output, 3, |alpha| alpha > 0.002 && alpha < 0.998) < 0.02
                && (share(&output, 3, |alpha| alpha > 0.5) - 0.305).abs() < 0.01
        );
    }
    assert_eq!(share(&alone("negative.tif"), 0, |value| (-2.0..=-1.0).contains(&value)), 1.0);
    assert_eq!(colours(&alone("four-colours.png")), colours(&open("four-colours.png")));
    for method in [Method::Layers, Method::Patches] {
        let veil =
            blend(&[open("clear.png"), mask(32, 32, |_, _| true)], cpu().method(method), &Weights::equal());
        assert_eq!(colours(&veil), [vec![255, 255, 255, 128]].into());
    }
}

#[test]
fn glints_do_not_ring_under_a_gradient_or_a_cover() {
    let glints = Texture::open(repository("tests/fixtures/odd-files/values/glints.tif")).unwrap();
    for mix in [Mix::Average, Mix::Cover] {
        let output =
            blend(&[glints.clone(), sample("clay")], cpu().mix(mix), &Weights::gradient(Gradient::Vertical));
        assert!(
            share(&output, 0, |value| value < 0.004) < 0.01
                && (1e-5..0.005).contains(&share(&output, 0, |value| value > 2.0))
        );
    }
}

#[test]
fn a_programs_pixels_give_what_their_file_gives() {
    let file = sample("ice");
    let own = Texture::new(file.width(), file.height(), 3, file.samples().to_vec(), Depth::Eight).unwrap();
    let blend =
        |source| Synthesizer::new([source], cpu().size(64, 64)).unwrap().blend(&Weights::equal()).unwrap();
    assert!(blend(own) == blend(file));

    // Values between the depth's levels are kept.
    assert_eq!(Texture::new(2, 1, 1, vec![0.2, 0.5], Depth::Eight).unwrap().samples(), [0.2, 0.5]);
}
