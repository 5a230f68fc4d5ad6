//! Corner tiles between terrains.

mod common;

use std::collections::BTreeSet;

use common::drawing::{bond, draw, with_relief};
use common::quality::{channel_mean, difference, rms};
use common::{Desk, cpu, crop, load, repository, sample, to_image};
use image::Rgb32FImage;
use motex::figure::{TileSet, TileSetOutput};
use motex::{Lie, Map, Material, Mix, Settings, Synthesizer};

const SIDE: u32 = 64;

fn material(name: &str) -> Material {
    with_relief(&crop(&to_image(&sample(name)), 0, 0, 128, 128))
}

fn tile_set(sources: Vec<Material>, mix: Mix, variants: usize) -> TileSetOutput {
    tile_set_with(sources, cpu().mix(mix), variants)
}

fn tile_set_with(sources: Vec<Material>, settings: Settings, variants: usize) -> TileSetOutput {
    TileSet::new()
        .variants(variants)
        .run(&Synthesizer::new(sources, settings.size(SIDE, SIDE)).unwrap())
        .unwrap()
}

fn tiles(set: &TileSetOutput, map: Map) -> Vec<Rgb32FImage> {
    let atlas = to_image(set.atlas.get(map).unwrap());
    let columns = atlas.width() / SIDE;
    (0..set.corners.len() as u32)
        .map(|tile| crop(&atlas, tile % columns * SIDE, tile / columns * SIDE, SIDE, SIDE))
        .collect()
}

#[test]
fn any_two_tiles_whose_corners_agree_meet_in_every_map() {
    let walls = [bond(4.0, 8.0), bond(5.0, 10.0)].map(|stone| with_relief(&draw(160, 0.1, stone)));
    for (sources, mix, lie) in [
        (["leaves", "ice"].map(material).into(), Mix::Cover, None),
        (["clay", "ice"].map(material).into(), Mix::Cover, Some(Lie::Snow)),
        (["clay", "leaves"].map(material).into(), Mix::Average, None),
        ([&walls[..], &[material("leaves")]].concat(), Mix::Cover, None),
    ] {
        let count = sources.len();
        let set = tile_set_with(sources, lie.map_or(cpu(), |lie| cpu().lie(1, lie)).mix(mix), 2);
        assert_eq!(
            [set.corners.len(), 2 * set.corners.iter().collect::<BTreeSet<_>>().len()],
            [2 * count.pow(4); 2]
        );
        for (map, _) in set.atlas.maps() {
            let tiles = tiles(&set, map);
            // A tile's last line, against the first of each that may follow it.
            for (axis, [far, near]) in [[[1, 2], [0, 3]], [[3, 2], [0, 1]]].into_iter().enumerate() {
                let pixel = |tile: usize, line: u32, along: u32| {
                    tiles[tile][if axis == 0 { (line, along) } else { (along, line) }]
                };
                let step = |a: (usize, u32), b: (usize, u32)| {
                    rms((0..SIDE).map(|along| pixel(a.0, a.1, along)[0] - pixel(b.0, b.1, along)[0]))
                };
                let inner = (0..tiles.len()).flat_map(|tile| (1..SIDE).map(move |line| (tile, line)));
                let most = inner.map(|(tile, line)| step((tile, line - 1), (tile, line))).fold(0.0, f64::max);
                for (a, b) in (0..tiles.len()).flat_map(|a| (0..tiles.len()).map(move |b| (a, b))) {
                    if far.map(|corner| set.corners[a][corner]) == near.map(|corner| set.corners[b][corner]) {
                        let across = step((a, SIDE - 1), (b, 0));
                        assert!(
                            across <= 1.2 * most,
                            "{map:?} of {count} under {mix:?}, {a} to {b}: {across} beside {most}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn corners_show_their_sources_and_variants_differ_inside_alone() {
    let set = tile_set(["ice", "clay"].map(material).into(), Mix::Cover, 3);
    let tiles = tiles(&set, Map::Colour);
    for (tile, corners) in tiles.iter().zip(&set.corners) {
        let places = [(0, 0), (SIDE - 6, 0), (SIDE - 6, SIDE - 6), (0, SIDE - 6)];
        assert_eq!(
            places.map(|(x, y)| usize::from(channel_mean(&crop(tile, x, y, 6, 6), 0) > 0.65)),
            *corners
        );
    }
    for source in 0..2 {
        let pure: Vec<_> = tiles
            .iter()
            .zip(&set.corners)
            .filter(|(_, corners)| **corners == [source; 4])
            .map(|(tile, _)| tile)
            .collect();
        for (a, b) in [(0, 1), (0, 2), (1, 2)].map(|(a, b)| (pure[a], pure[b])) {
            assert!(
                a.rows().next().unwrap().eq(b.rows().next().unwrap()) && difference(a, b) > 4.0,
                "{}",
                difference(a, b)
            );
        }
    }
}

#[test]
fn large_sources_shrink_and_pixel_art_keeps_its_size_and_its_palette() {
    let desk = Desk::new();
    let colours =
        |image: Rgb32FImage| image.pixels().map(|pixel| pixel.0.map(f32::to_bits)).collect::<BTreeSet<_>>();
    let mut palette = BTreeSet::new();
    for name in ["brick32.png", "grass32.png"] {
        let path = repository(&format!("tests/fixtures/reports/patterns/{name}"));
        desk.write(name, std::fs::read(&path).unwrap());
        palette.extend(colours(load(path)));
    }
    desk.run("tileset brick32.png grass32.png -o art --variants 2");
    assert_eq!(desk.list("art"), ["art.tsx", "art_color.png", "art_preview.png"]);
    assert!(
        desk.image("art/art_color.png").dimensions() == (256, 128)
            && colours(desk.image("art/art_color.png")) == palette
    );

    let scale = |flags: &str| {
        desk.run(&format!("tileset ice.png clay.png --size 16 -o small {flags}"))["sources"][0]["scale"][0]
            .as_f64()
    };
    assert_eq!(["", "--scale 1", "--source-size 48"].map(scale), [0.5, 1.0, 0.75].map(Some));
    desk.refuse("tileset ice.png -o one", 2, &["two to four"]);
    desk.refuse("tileset ice.png clay.png -o one --variants 0", 2, &["variants"]);
    desk.refuse("tileset ice.png clay.png -o one --size 8K", 2, &["atlas"]);
}
