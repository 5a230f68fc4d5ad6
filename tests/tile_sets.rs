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
    desk.run("tileset brick32.png grass32.png -o art --variants 2 --outline 1 --shadow 2");
    assert_eq!(desk.list("art"), ["art.tres", "art.tsx", "art_color.png", "art_preview.png"]);
    assert!(
        desk.image("art/art_color.png").dimensions() == (256, 128)
            && colours(desk.image("art/art_color.png")) == palette
    );

    let scale = |flags: &str| {
        desk.run(&format!("tileset ice.png clay.png --size 16 -o small {flags}"))["sources"][0]["scale"][0]
            .as_f64()
    };
    assert_eq!(["", "--scale 1", "--source-size 48"].map(scale), [0.5, 1.0, 0.75].map(Some));
    desk.refuse("tileset ice.png ice.png ice.png ice.png ice.png -o one", 2, &["one to four"]);
    desk.refuse("tileset ice.png clay.png -o one --mix average --outline 1", 2, &["outline", "cover"]);
    desk.refuse("tileset ice.png clay.png -o one --variants 0", 2, &["variants"]);
    desk.refuse("tileset ice.png clay.png -o one --size 8K", 2, &["atlas"]);
}

fn made(set: TileSet, names: &[&str]) -> TileSetOutput {
    let sources: Vec<_> = names.iter().map(|name| sample(name).with_shorter_side(128).unwrap()).collect();
    set.run(&Synthesizer::new(sources, cpu().mix(Mix::Cover).size(SIDE, SIDE)).unwrap()).unwrap()
}

#[test]
fn one_source_gives_variants_whose_shared_band_is_calmer_than_their_insides() {
    let tiles = tiles(&made(TileSet::new(), &["ice"]), Map::Colour);
    assert_eq!(tiles.len(), 8);
    assert!(tiles[1..].iter().all(|tile| difference(tile, &tiles[0]) > 4.0));
    let mean = channel_mean(&tiles[0], 1) as f32;
    let spread = |is_band: bool| {
        let pixels = tiles.iter().flat_map(|tile| tile.enumerate_pixels());
        rms(pixels
            .filter(|(x, y, _)| ((x + 3) % SIDE < 6 || (y + 3) % SIDE < 6) == is_band)
            .map(|(.., pixel)| pixel[1] - mean))
    };
    assert!(spread(true) < 0.9 * spread(false), "{} beside {}", spread(true), spread(false));
}

#[test]
fn padding_repeats_each_tiles_edge_and_changes_no_tile() {
    let (plain, padded) =
        (made(TileSet::new(), &["ice", "clay"]), made(TileSet::new().padding(3), &["ice", "clay"]));
    let (tiles, atlas, cell) = (tiles(&plain, Map::Colour), to_image(padded.atlas.main()), SIDE + 6);
    assert_eq!(atlas.dimensions(), (4 * cell, 4 * cell));
    for (x, y, pixel) in atlas.enumerate_pixels() {
        let within = |at: u32| (at % cell).clamp(3, SIDE + 2) - 3;
        assert_eq!(*pixel, tiles[(y / cell * 4 + x / cell) as usize][(within(x), within(y))]);
    }
}

#[test]
fn a_border_is_as_wide_as_is_asked_and_edging_only_darkens_beside_it() {
    let upright = |set: TileSet| {
        let set = made(set, &["ice", "clay"]);
        tiles(&set, Map::Colour)
            .swap_remove(set.corners.iter().position(|&corners| corners == [0, 1, 1, 0]).unwrap())
    };
    let is_clay = |tile: &Rgb32FImage, x: u32, y: u32| tile[(x, y)][0] > tile[(x, y)][2] + 0.2;
    let [narrow, wide] = [0.1, 0.9].map(|border| {
        let tile = upright(TileSet::new().border(border));
        (0..SIDE).filter(|&x| (0..SIDE).any(|y| is_clay(&tile, x, y) != is_clay(&tile, x, 0))).count()
    });
    assert!(narrow <= 8 && wide > 24, "{narrow} and {wide}");

    let clean = TileSet::new().border(0.0);
    let plain = upright(clean.clone());
    for (set, columns) in [(clean.clone().outline(2), 32..34), (clean.shadow(4), 28..32)] {
        let edged = upright(set);
        let is_darker = |x: u32| (0..SIDE).all(|y| edged[(x, y)][1] < plain[(x, y)][1]);
        let is_same = |x: u32| (0..SIDE).all(|y| edged[(x, y)] == plain[(x, y)]);
        assert!(
            (0..SIDE).all(|x| if columns.contains(&x) { is_darker(x) } else { is_same(x) }),
            "{columns:?}"
        );
    }
    // Where four terrains meet, none has half of the weight.
    let four = made(TileSet::new().border(0.05), &["ice", "clay", "leaves", "bricks"]);
    assert!(four.atlas.main().samples().iter().all(|sample| sample.is_finite()));
}

#[test]
fn godot_and_tiled_are_told_of_the_same_tiles_and_of_each_terrains_colour() {
    let desk = Desk::new();
    desk.write("a \"b\".png", desk.read("ice.png"));
    desk.run("tileset 'a \"b\".png' clay.png --size 32 --variants 2 --padding 2 --export unreal -o set");
    let [tres, tsx] =
        ["tres", "tsx"].map(|ending| String::from_utf8(desk.read(&format!("set/set.{ending}"))).unwrap());
    let value = |key: &str| tres.lines().find_map(|line| line.strip_prefix(&format!("{key} = "))).unwrap();
    assert_eq!(
        ["margins", "separation", "tile_size", "terrain_set_0/terrain_0/name"].map(value),
        ["Vector2i(2, 2)", "Vector2i(4, 4)", "Vector2i(32, 32)", r#""a \"b\"""#]
    );
    assert!(tres.contains("./T_set_BC.png") && tsx.contains(r#"spacing="4" margin="2""#));
    let atlas = desk.image("set/T_set_BC.png");
    for (column, row) in (0..8).flat_map(|column| (0..4).map(move |row| (column, row))) {
        for (bit, x, y) in
            [("top_left", 0, 0), ("top_right", 29, 0), ("bottom_left", 0, 29), ("bottom_right", 29, 29)]
        {
            let is_clay = channel_mean(&crop(&atlas, 2 + 36 * column + x, 2 + 36 * row + y, 3, 3), 0) > 0.65;
            assert_eq!(value(&format!("{column}:{row}/0/terrains_peering_bit/{bit}_corner")) == "1", is_clay);
        }
    }
    let swatch = tsx.split(r##"name="clay" color="#"##).nth(1).unwrap();
    for channel in 0..3 {
        let level = f64::from(u8::from_str_radix(&swatch[2 * channel..][..2], 16).unwrap());
        assert!((level - 255.0 * channel_mean(&desk.image("clay.png"), channel)).abs() < 4.0);
    }
}
