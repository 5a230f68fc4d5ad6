//! Built textures whose structure is known exactly.

use image::{Rgb, Rgb32FImage};
use motex::{Map, Material};

use super::to_texture;

/// Stones with tones of their own and some grain, between joints of this grey. `stone` numbers the
/// stone at any point, and must tile.
pub fn draw(side: u32, joint: f32, stone: impl Fn(f32, f32) -> u64) -> Rgb32FImage {
    let (mut rng, reach) = (fastrand::Rng::with_seed(1), 0.005);
    Rgb32FImage::from_fn(side, side, |x, y| {
        let at = |dx: f32, dy: f32| {
            stone(
                ((x as f32 + 0.5) / side as f32 + dx).rem_euclid(1.0),
                ((y as f32 + 0.5) / side as f32 + dy).rem_euclid(1.0),
            )
        };
        let is_joint = at(-reach, 0.0) != at(reach, 0.0) || at(0.0, -reach) != at(0.0, reach);
        let (mut tones, grain) = (fastrand::Rng::with_seed(at(0.0, 0.0)), 0.06 * rng.f32());
        let tone = 0.45 + 0.15 * tones.f32();
        Rgb([(); 3].map(|()| grain + if is_joint { joint } else { tone + 0.06 * tones.f32() }))
    })
}

/// Eight by eight.
pub fn tiles(x: f32, y: f32) -> u64 {
    (y * 8.0) as u64 * 8 + (x * 8.0) as u64
}

/// Seven across and eight down.
pub fn hexagons(x: f32, y: f32) -> u64 {
    let near = [(y * 8.0).floor(), (y * 8.0).ceil()].map(|row| {
        let column = (x * 7.0 - row / 2.0).round();
        let distance = (x - (column + row / 2.0) / 7.0).hypot(y - row / 8.0);
        (distance, row as u64 % 8 * 7 + (column + (row / 2.0).floor()).rem_euclid(7.0) as u64)
    });
    if near[0].0 < near[1].0 { near[0].1 } else { near[1].1 }
}

/// The lines between the courses of [`ashlar`].
pub const COURSES: [f32; 8] = [0.04, 0.13, 0.29, 0.4, 0.48, 0.65, 0.77, 0.91];

/// Courses of uneven height, of stones of uneven length.
pub fn ashlar(x: f32, y: f32) -> u64 {
    let course = COURSES.partition_point(|&line| line < y) as u64 % 8;
    let mut rng = fastrand::Rng::with_seed(course);
    let along = (x + rng.f32()).fract();
    8 * course + (1..5).filter(|&joint| (joint as f32 + 0.6 * rng.f32() - 0.3) / 5.0 < along).count() as u64
}

/// So many stones across and down, with every other row shifted by half.
pub fn bond(across: f32, down: f32) -> impl Fn(f32, f32) -> u64 {
    move |x, y| {
        let row = (y * down) as u64;
        row * 64 + ((x * across + 0.5 * (row % 2) as f32) % across) as u64
    }
}

/// A material whose height is its colour's red, a little blurred, with that height's OpenGL normals.
pub fn with_relief(colour: &Rgb32FImage) -> Material {
    let (width, height) = colour.dimensions();
    let red = |x: u32, y: u32| colour[(x % width, y % height)][0];
    let level = |x: u32, y: u32| {
        (0..9).map(|at| red(x + width + at % 3 - 1, y + height + at / 3 - 1)).sum::<f32>() / 9.0
    };
    let normals = Rgb32FImage::from_fn(width, height, |x, y| {
        let [across, up] =
            [level(x + width - 1, y) - level(x + 1, y), level(x, y + 1) - level(x, y + height - 1)]
                .map(|slope| 2.0 * slope);
        Rgb([across, up, 1.0].map(|part| 0.5 + 0.5 * part / across.hypot(up).hypot(1.0)))
    });
    let heights = Rgb32FImage::from_fn(width, height, |x, y| Rgb([level(x, y); 3]));
    Material::from(to_texture(colour))
        .with(Map::Height, to_texture(&heights).to_grey())
        .with(Map::Normal, to_texture(&normals))
}

/// Ellipses that lie apart on a dark ground, with some grain over all. It tiles.
#[derive(Clone, Copy)]
pub struct Pebbles {
    pub half_axes: [f32; 2],
    pub colour: [f32; 3],
    pub grain: f32,
}

impl Pebbles {
    pub const ORANGE: Self = Self { half_axes: [12.0, 7.0], colour: [0.9, 0.5, 0.1], grain: 0.04 };

    pub fn draw(self, side: u32) -> Rgb32FImage {
        let (mut rng, [long, short]) = (fastrand::Rng::with_seed(2), self.half_axes);
        let way = |from: f32, to: f32| (to - from + 1.5 * side as f32) % side as f32 - 0.5 * side as f32;
        let mut pebbles: Vec<[f32; 3]> = Vec::new();
        for _ in 0..2000 {
            let [x, y, angle] = [side as f32, side as f32, 3.2].map(|range| range * rng.f32());
            if pebbles.iter().all(|other| way(other[0], x).hypot(way(other[1], y)) > 2.0 * long + 4.0) {
                pebbles.push([x, y, angle]);
            }
        }
        Rgb32FImage::from_fn(side, side, |x, y| {
            let inside = |&[centre_x, centre_y, angle]: &[f32; 3]| {
                let (x, y, (sine, cosine)) =
                    (way(centre_x, x as f32), way(centre_y, y as f32), angle.sin_cos());
                short * (1.0 - ((cosine * x + sine * y) / long).hypot((cosine * y - sine * x) / short)) + 0.5
            };
            let (share, grain) =
                (pebbles.iter().map(inside).fold(0.0, f32::max).min(1.0), self.grain * rng.f32());
            Rgb(self.colour.map(|own| 0.15 + share * (own - 0.15) + grain))
        })
    }
}
