//! Loose sources, which are laid as whole pieces. They are drawn ellipses, so any scrap or ghost can be measured.

mod common;

use std::f32::consts::PI;

use common::drawing::{Pebbles, bond, draw, with_relief};
use common::quality::{channel_mean, normals_against_height, seam};
use common::{Desk, NAMES, cpu, crop, mask, sample, to_image, to_texture};
use image::Rgb32FImage;
use motex::figure::TileSet;
use motex::{Gradient, Layers, Map, Material, Mix, Pieces, Settings, Synthesizer, Weights};

const SIDE: u32 = 320;
const AREA: f32 = PI * Pebbles::ORANGE.half_axes[0] * Pebbles::ORANGE.half_axes[1];

fn on_paving(settings: Settings) -> Layers {
    let sources =
        [draw(SIDE, 0.1, bond(4.0, 8.0)), Pebbles::ORANGE.draw(SIDE)].map(|image| with_relief(&image));
    Synthesizer::new(sources, settings).unwrap().layers(&Weights::equal()).unwrap()
}

fn covering(share: f64) -> Weights {
    Weights::new([1.0 - share, share]).unwrap()
}

fn is_orange([red, _, blue]: [f32; 3]) -> bool {
    red > 2.5 * blue && red > 0.3
}

/// The connected parts of an image that tiles, each as its pixels' places without any wrapping.
fn parts(image: &Rgb32FImage, is_part: impl Fn([f32; 3]) -> bool) -> Vec<Vec<[i32; 2]>> {
    let (width, height) = (image.width() as i32, image.height() as i32);
    let mut is_open: Vec<bool> = image.pixels().map(|pixel| is_part(pixel.0)).collect();
    let mut parts = Vec::new();
    for start in 0..width * height {
        let (mut part, mut pending) = (Vec::new(), vec![[start % width, start / width]]);
        while let Some([x, y]) = pending.pop() {
            if std::mem::take(&mut is_open[(y.rem_euclid(height) * width + x.rem_euclid(width)) as usize]) {
                part.push([x, y]);
                pending.extend([[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]]);
            }
        }
        parts.extend((!part.is_empty()).then_some(part));
    }
    parts
}

/// Its area over that of the ellipse with its moments, which is one for an ellipse alone.
fn ellipticity(part: &[[i32; 2]]) -> f32 {
    let mean = |of: &dyn Fn(f32, f32) -> f32| {
        part.iter().map(|[x, y]| of((x - part[0][0]) as f32, (y - part[0][1]) as f32)).sum::<f32>()
            / part.len() as f32
    };
    let [x, y] = [mean(&|x, _| x), mean(&|_, y| y)];
    let [xx, xy, yy] =
        [mean(&|a, _| a * a) - x * x, mean(&|a, b| a * b) - x * y, mean(&|_, b| b * b) - y * y];
    part.len() as f32 / (4.0 * PI * (xx * yy - xy * xy).sqrt())
}

/// No part is less than a pebble, and so many of them are just one.
fn assert_whole(image: &Rgb32FImage, least_single: f32) {
    let parts = parts(image, is_orange);
    let smallest = parts.iter().map(Vec::len).min().unwrap();
    assert!(parts.len() > 5 && smallest as f32 > 0.8 * AREA, "{} parts, down to {smallest}", parts.len());
    let single =
        parts.iter().filter(|part| (part.len() as f32) < 1.2 * AREA && ellipticity(part) > 0.97).count();
    assert!(single as f32 >= least_single * parts.len() as f32, "{single} of {}", parts.len());
}

#[test]
fn a_cover_is_whole_pieces_with_the_exact_share_and_tiles() {
    let layers = on_paving(cpu().mix(Mix::Cover));
    for share in [0.05, 0.25, 0.5, 0.9, 0.97] {
        let covered = channel_mean(&to_image(&layers.coverage(&covering(share)).unwrap()[1]), 0);
        assert!((covered - share).abs() < 0.01, "{covered} for {share}");
        let image = to_image(&layers.mix(&covering(share)).unwrap());
        assert!(seam(&image) < 1.5, "{share}");
        if share < 0.3 {
            assert_whole(&image, 0.85);
        }
    }
}

#[test]
fn pieces_lie_across_joints_and_without_them_a_cover_fills_those() {
    let in_joints = |pieces: Pieces| {
        let layers = on_paving(cpu().mix(Mix::Cover).pieces(pieces));
        let paving = to_image(layers.layer(0).unwrap().main());
        let shares = &layers.coverage(&covering(0.25)).unwrap()[1];
        let joints = || paving.pixels().zip(shares.samples()).filter(|(pixel, _)| pixel[0] < 0.25);
        joints().map(|(_, share)| share).sum::<f32>() / joints().count() as f32
    };
    assert!((in_joints(Pieces::Auto) - 0.25).abs() < 0.06 && in_joints(Pieces::Off) > 0.6);
}

#[test]
fn a_little_more_weight_adds_a_few_pieces_and_leaves_the_rest() {
    for mix in [Mix::Cover, Mix::Average] {
        let sources = [sample("clay"), to_texture(&Pebbles::ORANGE.draw(SIDE))];
        let synthesizer = Synthesizer::new(sources, cpu().mix(mix)).unwrap();
        let [less, more] = [0.3, 0.34].map(|share| to_image(&synthesizer.blend(&covering(share)).unwrap()));
        let is_pebble = |[red, _, blue]: [f32; 3]| red - blue > 0.65;
        let count = |was: bool, is: bool| {
            less.pixels()
                .zip(more.pixels())
                .filter(|(a, b)| is_pebble(a.0) == was && is_pebble(b.0) == is)
                .count()
        };
        let (kept, lost, added) = (count(true, true), count(true, false), count(false, true));
        assert!(20 * lost < kept && added > 0 && 4 * added < kept, "{mix:?}: {kept}, {lost}, {added}");
    }
}

#[test]
fn masks_and_gradients_change_the_density_and_cut_no_piece() {
    let layers = on_paving(cpu().mix(Mix::Cover));
    let half = Weights::masks([mask(SIDE, SIDE, |x, _| (80..240).contains(&x))]);
    let image = to_image(&layers.mix(&half).unwrap());
    let outside = Rgb32FImage::from_fn(SIDE, SIDE, |x, y| image[(if x < 60 { x } else { 0 }, y)]);
    assert!(parts(&outside, is_orange).is_empty());
    // A straight cut would leave the column just beyond the mask bare.
    let in_column = |x: u32| (0..SIDE).filter(|&y| is_orange(image[(x, y)].0)).count();
    assert!(in_column(77) > 30 && in_column(242) > 30 && in_column(160) > 260);

    let shares = to_image(&layers.coverage(&Weights::gradient(Gradient::Horizontal)).unwrap()[1]);
    for quarter in 0..4 {
        let covered = channel_mean(&crop(&shares, 80 * quarter, 0, 80, SIDE), 0);
        assert!((covered - (f64::from(quarter) + 0.5) / 4.0).abs() < 0.1, "{covered} in quarter {quarter}");
    }
    let partial = shares.pixels().filter(|share| (0.1..0.9).contains(&share[0])).count();
    assert!(partial < (SIDE * SIDE / 10) as usize, "{partial} pixels are faded");
}

#[test]
fn an_average_has_pieces_of_a_size_a_shape_and_a_colour_between() {
    let small = Pebbles { half_axes: [7.0, 7.0], colour: [0.9, 0.9, 0.2], grain: 0.0 };
    let large = Pebbles { half_axes: [19.0, 9.0], colour: [0.9, 0.2, 0.2], grain: 0.0 };
    let synthesizer = Synthesizer::new([small, large].map(|own| to_texture(&own.draw(SIDE))), cpu()).unwrap();
    for weight in [0.25, 0.5, 0.75] {
        let image = to_image(&synthesizer.blend(&covering(weight.into())).unwrap());
        let mut parts = parts(&image, |[red, ..]| red > 0.52);
        parts.sort_by_key(Vec::len);
        let area = PI * 49f32.powf(1.0 - weight) * 171f32.powf(weight);
        for part in [&parts[0], &parts[parts.len() * 2 / 3]] {
            assert!(
                (part.len() as f32 / area).ln().abs() < 0.2 && ellipticity(part) > 0.97,
                "{} for {area}",
                part.len()
            );
            let green = |[x, y]: &[i32; 2]| image[(*x as u32 % SIDE, *y as u32 % SIDE)][1];
            let inside: Vec<_> = part.iter().filter(|at| at[0] >= 0 && at[1] >= 0).map(green).collect();
            let green = inside.iter().sum::<f32>() / inside.len() as f32;
            assert!((green - (0.9 - 0.7 * weight)).abs() < 0.13, "{green} at {weight}");
        }
    }
}

#[test]
fn pieces_rest_on_the_ground_and_their_normals_turn_with_them() {
    let layers = on_paving(cpu().mix(Mix::Cover));
    let (blend, bare) = (layers.mix_material(&covering(0.3)).unwrap(), layers.layer(0).unwrap());
    let shares = &layers.coverage(&covering(0.3)).unwrap()[1];
    let [heights, ground] = [&blend, &bare].map(|material| material.get(Map::Height).unwrap().samples());
    for ((height, ground), share) in heights.iter().zip(ground).zip(shares.samples()) {
        assert!(if *share > 0.99 { height > ground } else { *share > 0.0 || (height - ground).abs() < 0.02 });
    }

    // Domes on a flat ground lean away from their middles, however they are turned.
    let colour = Pebbles::ORANGE.draw(SIDE);
    let domes = with_relief(&image::imageops::blur(&colour, 3.0)).with(Map::Colour, to_texture(&colour));
    let flat = with_relief(&Rgb32FImage::from_pixel(SIDE, SIDE, [0.3; 3].into()));
    let heap = Synthesizer::new([flat, domes], cpu().mix(Mix::Cover)).unwrap().blend_material(&covering(0.3));
    let agreement = normals_against_height(&heap.unwrap());
    assert!(agreement.iter().all(|&agreement| agreement > 0.6), "{agreement:?}");
}

#[test]
fn pieces_cross_the_borders_of_tiles_whole() {
    let sources = [sample("ice"), to_texture(&Pebbles::ORANGE.draw(256))].map(Material::from);
    let synthesizer = Synthesizer::new(sources, cpu().size(128, 128).mix(Mix::Cover)).unwrap();
    let set = TileSet::new().variants(2).run(&synthesizer).unwrap();
    let atlas = to_image(set.atlas.main());
    let tile = |corners: [usize; 4], variant: usize| {
        let place =
            (0..set.corners.len()).filter(|&tile| set.corners[tile] == corners).nth(variant).unwrap() as u32;
        crop(&atlas, place % (atlas.width() / 128) * 128, place / (atlas.width() / 128) * 128, 128, 128)
    };
    // An island of pebbles where four tiles meet. Corners go clockwise from the top left.
    let four = [tile([0, 0, 1, 0], 0), tile([0, 0, 0, 1], 1), tile([0, 1, 0, 0], 1), tile([1, 0, 0, 0], 0)];
    let island =
        Rgb32FImage::from_fn(256, 256, |x, y| four[(y / 128 * 2 + x / 128) as usize][(x % 128, y % 128)]);
    let parts = parts(&island, is_orange);
    assert!(!parts.is_empty() && parts.iter().all(|part| part.len() as f32 > 0.7 * AREA));
    let changes = |line: u32| {
        let differs = |a, b| usize::from(is_orange(island[a].0) != is_orange(island[b].0));
        (0..256)
            .map(|at| differs((line - 1, at), (line, at)) + differs((at, line - 1), (at, line)))
            .sum::<usize>()
    };
    assert!(changes(128) <= (100..156).filter(|&line| line != 128).map(changes).max().unwrap());
}

#[test]
fn surfaces_are_not_taken_for_loose_and_do_not_change() {
    let desk = Desk::new();
    NAMES.iter().for_each(|name| sample(name).save(desk.path(&format!("{name}.png"))).unwrap());
    let line = "blend bricks.png clay.png ice.png --size 128 -o out.png";
    let [with, without] = ["auto", "off"].map(|pieces| {
        let report = desk.run(&format!("{line} --pieces {pieces}"));
        assert!(report["sources"].as_array().unwrap().iter().all(|source| source["kind"] != "pieces"));
        desk.image("out.png")
    });
    assert!(with == without);
}

#[test]
fn discs_in_loose_rows_keep_their_outline() {
    let mut rng = fastrand::Rng::with_seed(3);
    let centres: Vec<[f32; 2]> = (0..36)
        .map(|disc| [disc % 6, disc / 6].map(|line| 20.0 + 42.0 * line as f32 + 10.0 * rng.f32() - 5.0))
        .collect();
    let discs = Rgb32FImage::from_fn(252, 252, |x, y| {
        let is_disc = centres.iter().any(|centre| (centre[0] - x as f32).hypot(centre[1] - y as f32) < 11.0);
        if is_disc { Pebbles::ORANGE.colour } else { [0.8; 3] }.into()
    });
    let result =
        Synthesizer::new([to_texture(&discs)], cpu().size(300, 300)).unwrap().blend(&Weights::equal());
    let parts = parts(&to_image(&result.unwrap()), is_orange);
    let is_disc = |part: &Vec<[i32; 2]>| {
        (part.len() as f32 / (PI * 121.0) - 1.0).abs() < 0.05 && ellipticity(part) > 0.99
    };
    assert!(parts.len() > 35 && parts.iter().all(is_disc));
}
