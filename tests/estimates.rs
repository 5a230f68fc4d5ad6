//! Maps that are estimated from a colour alone.

mod common;

use common::drawing::{Pebbles, bond, draw, hexagons, with_relief};
use common::quality::{brightness, correlation, normals_against_height, seam};
use common::{cpu, crop, mask, repository, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::{Map, Material, Synthesizer, Texture};

fn estimated(colour: Texture) -> Material {
    Synthesizer::new([colour], cpu().estimate(true)).unwrap().materials().next().unwrap().clone()
}

fn values(material: &Material, map: Map) -> Vec<f32> {
    brightness(&to_image(material.get(map).unwrap()))
}

#[test]
fn joints_lie_low_and_are_occluded_whether_they_are_light_or_dark() {
    for side in [384, 900] {
        let walls = |joint: f32| [draw(side, joint, bond(4.0, 8.0)), draw(side, joint, hexagons)];
        for joint in [0.1, 0.9] {
            for (wall, dark) in walls(joint).iter().zip(walls(0.0)) {
                let is_stone: Vec<f32> = dark.pixels().map(|pixel| f32::from(pixel[0] > 0.2)).collect();
                let material = estimated(to_texture(wall));
                for (map, sign) in [(Map::Height, 1.0), (Map::Occlusion, 1.0), (Map::Roughness, -1.0)] {
                    let agreement = sign * correlation(&values(&material, map), &is_stone);
                    assert!(agreement > 0.5, "{map:?} at {side} with joints of {joint}: {agreement}");
                }
                assert!(normals_against_height(&material).iter().all(|&agreement| agreement > 0.85));
            }
        }
    }
}

#[test]
fn a_flat_piece_becomes_a_dome_and_a_flat_picture_stays_flat() {
    let pebbles = Pebbles { half_axes: [16.0, 12.0], ..Pebbles::ORANGE }.draw(256);
    let heights = to_image(estimated(to_texture(&pebbles)).get(Map::Height).unwrap());
    // By how far a square around a pixel may reach and stay on its pebble.
    let mean_height = |depths: std::ops::Range<u32>| {
        let is_inside = |x: u32, y: u32, reach: u32| {
            [(0, 1), (2, 1), (1, 0), (1, 2)].iter().all(|(dx, dy)| {
                pebbles[((x + 256 + dx * reach - reach) % 256, (y + 256 + dy * reach - reach) % 256)][0] > 0.6
            })
        };
        let at = heights
            .enumerate_pixels()
            .filter(|(x, y, _)| is_inside(*x, *y, depths.start) && !is_inside(*x, *y, depths.end));
        let found: Vec<f32> = at.map(|(_, _, height)| height[0]).collect();
        found.iter().sum::<f32>() / found.len() as f32
    };
    let [rim, flank, top] = [0..3, 4..7, 8..12].map(mean_height);
    assert!(rim + 0.01 < flank && flank + 0.01 < top, "{rim} {flank} {top}");

    let flat = estimated(to_texture(&Rgb32FImage::from_pixel(64, 64, Rgb([0.4; 3]))));
    assert!(flat.get(Map::Height).unwrap().samples().iter().all(|height| (height - 0.5).abs() < 1e-3));
    assert!(flat.get(Map::Normal).unwrap().samples().chunks(3).all(|normal| normal[2] > 0.999));
}

#[test]
fn the_estimate_of_a_real_material_is_nearer_to_its_height_than_its_brightness_is() {
    for name in ["gravel", "pebbles"] {
        let real = Material::open(repository(&format!("materials/{name}"))).unwrap().0;
        let (guess, truth) = (estimated(real.main().clone()), values(&real, Map::Height));
        let [plain, estimate] =
            [Map::Colour, Map::Height].map(|map| correlation(&values(&guess, map), &truth));
        assert!(estimate > plain.max(0.3), "{name}: {estimate} beside {plain}");
        let derived = Synthesizer::new([real], cpu().estimate(true)).unwrap();
        for (map, texture) in guess.maps().chain(derived.materials().flat_map(Material::maps)) {
            assert!(seam(&to_image(texture)) < 1.25, "{name}'s {map:?}: {}", seam(&to_image(texture)));
        }
    }
}

#[test]
fn a_plain_image_gets_the_maps_that_the_others_have_and_no_more() {
    let other = with_relief(&crop(&to_image(&sample("clay")), 0, 0, 64, 64));
    let beside = Synthesizer::new([sample("leaves").into(), other.clone()], cpu()).unwrap();
    let [plain, given] = <[_; 2]>::try_from(beside.materials().collect::<Vec<_>>()).unwrap();
    assert_eq!(plain.maps().map(|(map, _)| map).collect::<Vec<_>>(), [Map::Colour, Map::Height, Map::Normal]);
    assert!(plain.get(Map::Height) == estimated(sample("leaves")).get(Map::Height));
    assert!(given.maps().eq(other.maps()));
    let alone = Synthesizer::new([sample("leaves"), sample("clay")], cpu()).unwrap();
    assert!(alone.materials().all(|source| source.maps().count() == 1));
}

#[test]
fn what_is_masked_or_lay_in_a_hole_has_no_say_in_the_estimates() {
    let is_spot = |x: u32, y: u32| x.abs_diff(60) + y.abs_diff(60) < 16;
    let [white, black] = [1.0, 0.0].map(|tone| {
        let mut ground = crop(&to_image(&sample("clay")), 0, 0, 128, 128);
        ground
            .enumerate_pixels_mut()
            .filter(|(x, y, _)| is_spot(*x, *y))
            .for_each(|(_, _, pixel)| *pixel = Rgb([tone; 3]));
        let settings = cpu().estimate(true).avoid(0, mask(128, 128, is_spot));
        let avoided = Synthesizer::new([to_texture(&ground)], settings).unwrap().tile().unwrap();
        let filled = Synthesizer::new([to_texture(&ground)], cpu().estimate(true))
            .unwrap()
            .fill(Some(&mask(128, 128, is_spot)));
        [avoided, filled.unwrap()].map(|material| values(&material, Map::Height))
    });
    for (white, black) in white.iter().zip(&black) {
        assert!(correlation(white, black) > 0.97, "{}", correlation(white, black));
    }
}

#[test]
fn a_flat_map_beside_the_colour_changes_nothing_that_is_found() {
    // Its analysis resizes it by an odd factor.
    let wall = to_texture(&crop(&draw(1024, 0.9, bond(6.0, 16.0)), 0, 0, 1024, 512));
    let flat = to_texture(&Rgb32FImage::from_pixel(1024, 512, Rgb([0.5, 0.5, 1.0])));
    let with_flat = Material::from(wall.clone()).with(Map::Height, flat.to_grey()).with(Map::Normal, flat);
    let [alone, beside] = [wall.into(), with_flat]
        .map(|source: Material| format!("{:?}", Synthesizer::new([source], cpu()).unwrap().findings()));
    assert_eq!(alone, beside);
}
