//! A tile set, as Tiled's own renderer draws it.

use std::collections::HashMap;
use std::process::Command;

use crate::common::quality::{channel_mean, rms};
use crate::common::{Desk, crop};

const TILES: usize = 9;
const SIDE: u32 = 48;

pub fn a_map_has_no_seams() {
    let desk = Desk::new();
    desk.write("<ice> & \"snow\".png", desk.read("ice.png"));
    desk.run(&format!(
        "tileset '<ice> & \"snow\".png' clay.png leaves.png -o 'a & b' --size {SIDE} --variants 2 --padding 3"
    ));

    // Tiles are chosen by the Wang set alone.
    let tsx = String::from_utf8(desk.read("a & b/a & b.tsx")).unwrap();
    let mut by_corners: HashMap<String, Vec<usize>> = HashMap::new();
    for line in tsx.lines().filter(|line| line.contains("<wangtile ")) {
        let values: Vec<&str> = line.split('"').collect();
        by_corners.entry(values[3].into()).or_default().push(values[1].parse().unwrap());
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let colours: Vec<Vec<usize>> =
        (0..=TILES).map(|_| (0..=TILES).map(|_| rng.usize(1..=3)).collect()).collect();
    let tile = |at: usize| {
        let (x, y) = (at % TILES, at / TILES);
        let id = format!(
            "0,{},0,{},0,{},0,{}",
            colours[y][x + 1],
            colours[y + 1][x + 1],
            colours[y + 1][x],
            colours[y][x]
        );
        (1 + by_corners[&id][rng.usize(..2)]).to_string()
    };
    let data = (0..TILES * TILES).map(tile).collect::<Vec<_>>().join(",");
    let size = format!(r#"width="{TILES}" height="{TILES}""#);
    desk.write(
        "map.tmx",
        format!(
            r#"<map version="1.8" orientation="orthogonal" {size} tilewidth="{SIDE}" tileheight="{SIDE}">
<tileset firstgid="1" source="a &amp; b/a &amp; b.tsx"/><layer name="ground" {size}><data encoding="csv">{data}</data></layer></map>"#
        ),
    );
    let mut rasterizer = Command::new("tmxrasterizer");
    rasterizer.args(["map.tmx", "map.png"]).env("QT_QPA_PLATFORM", "offscreen").current_dir(desk.path(""));
    assert!(rasterizer.output().unwrap().status.success());

    let map = desk.image("map.png");
    for image in [&map, &image::imageops::rotate270(&map)] {
        let step = |x: u32| (0..image.height()).map(move |y| image[(x, y)][0] - image[(x - 1, y)][0]);
        let at_offset = |offset: u32| rms((1..TILES as u32).flat_map(|tile| step(tile * SIDE + offset)));
        let (seams, usual) = (at_offset(0), (1..SIDE).map(at_offset).sum::<f64>() / f64::from(SIDE - 1));
        assert!(seams < 1.2 * usual, "{seams} beside {usual}");
    }
    // The second colour is clay, which alone is light red.
    for (x, y) in (1..TILES).flat_map(|x| (1..TILES).map(move |y| (x, y))) {
        let red = channel_mean(&crop(&map, x as u32 * SIDE - 5, y as u32 * SIDE - 5, 10, 10), 0);
        assert_eq!(red > 0.72, colours[y][x] == 2, "{red}");
    }
}
