//! How a cover lies on its ground: in hollows or patches, and with a thickness.

mod common;

use common::drawing::{bond, draw, with_relief};
use common::quality::{channel_mean, correlation, normals_against_height, seam};
use common::{Desk, cpu, noted, repository, sample, to_image, to_texture};
use image::{Rgb, Rgb32FImage};
use motex::{Adjustment, Layers, Lie, Map, Material, Mix, Settings, Synthesizer, Weights};

const SIDE: usize = 320;
const LIES: [Lie; 5] = [Lie::Dust, Lie::Snow, Lie::Moss, Lie::Plaster, Lie::Puddle];

/// Paving that is kept, and a light cover with a faint grain. Both have an occlusion map.
fn on_paving(settings: Settings) -> Layers {
    let mut rng = fastrand::Rng::with_seed(1);
    let cover = Rgb32FImage::from_fn(128, 128, |_, _| Rgb([0.85 + 0.02 * rng.f32(); 3]));
    let sources = [draw(SIDE as u32, 0.1, bond(5.0, 10.0)), cover].map(|colour| {
        let white = Rgb32FImage::from_pixel(colour.width(), colour.height(), Rgb([1.0; 3]));
        with_relief(&colour).with(Map::Occlusion, to_texture(&white).to_grey())
    });
    Synthesizer::new(sources, settings.mix(Mix::Cover).keep(0)).unwrap().layers(&Weights::equal()).unwrap()
}

fn covering(share: f64) -> Weights {
    Weights::new([1.0 - share, share]).unwrap()
}

fn values(material: &Material, map: Map) -> Vec<f32> {
    to_image(material.get(map).unwrap()).pixels().map(|pixel| pixel[0]).collect()
}

fn share(layers: &Layers, weight: f64) -> Vec<f32> {
    layers.coverage(&covering(weight)).unwrap()[1].samples().to_vec()
}

/// The places with nothing but such shares within this distance.
fn well_within(share: &[f32], distance: usize, is_so: impl Fn(f32) -> bool) -> Vec<usize> {
    let is_within = |&at: &usize| {
        let lines = |line: usize| (line + SIDE - distance..=line + SIDE + distance).map(|line| line % SIDE);
        lines(at / SIDE).all(|y| lines(at % SIDE).all(|x| is_so(share[y * SIDE + x])))
    };
    (0..SIDE * SIDE).filter(is_within).collect()
}

/// The mean and the deviation at these places.
fn moments(values: &[f32], places: &[usize]) -> [f32; 2] {
    assert!(places.len() > 200);
    let mean =
        |of: &dyn Fn(f32) -> f32| places.iter().map(|&at| of(values[at])).sum::<f32>() / places.len() as f32;
    let level = mean(&|value| value);
    [level, mean(&|value| (value - level).powi(2)).sqrt()]
}

#[test]
fn every_lie_has_its_share_tiles_only_grows_and_leaves_bare_ground_alone() {
    for lie in LIES {
        let layers = on_paving(cpu().lie(1, lie));
        let (ground, mut before) = (layers.layer(0).unwrap(), vec![0.0; SIDE * SIDE]);
        for weight in [0.1, 0.3, 0.7] {
            let (share, blend) = (share(&layers, weight), layers.mix_material(&covering(weight)).unwrap());
            let covered = f64::from(share.iter().sum::<f32>()) / share.len() as f64;
            assert!((covered - weight).abs() < 0.01, "{lie:?}: {covered} for {weight}");
            assert!(share.iter().zip(&before).all(|(now, before)| now + 0.002 >= *before), "{lie:?}");
            for map in [Map::Height, Map::Normal] {
                let [now, bare] = [&blend, &ground].map(|material| values(material, map));
                let is_kept = |at: usize| share[at] > 0.0 || (now[at] - bare[at]).abs() < 0.015;
                assert!((0..share.len()).all(is_kept), "{lie:?}, {map:?}");
            }
            // The paving has a joint on its border, so that is compared with other joints.
            let tiles_as_well = |map: Map| {
                let image = to_image(blend.get(map).unwrap());
                let at_joint = |joint: u32| {
                    let shifted = |x: u32, y: u32| {
                        image[((x + 64 * joint) % SIDE as u32, (y + 64 * joint) % SIDE as u32)]
                    };
                    seam(&Rgb32FImage::from_fn(SIDE as u32, SIDE as u32, shifted))
                };
                at_joint(0) < 1.5 * (1..5).map(at_joint).fold(1.0, f64::max)
            };
            assert!(tiles_as_well(Map::Colour) && tiles_as_well(Map::Height), "{lie:?}");
            before = share;
        }
    }
}

#[test]
fn hollows_go_from_the_deepest_to_the_tops_and_patches_have_their_size() {
    let with_ground = |hollows: f32| {
        let layers = on_paving(cpu().hollows(1, hollows));
        correlation(&share(&layers, 0.4), &values(&layers.layer(0).unwrap(), Map::Height))
    };
    assert!(with_ground(1.0) < -0.4 && with_ground(0.0).abs() < 0.1 && with_ground(-1.0) > 0.3);

    // How far the cover is still like itself.
    let likeness = |size: f32, shift: usize| {
        let share = share(&on_paving(cpu().hollows(1, 0.0).patch_size(1, size)), 0.5);
        let moved: Vec<f32> = (0..share.len()).map(|at| share[(at + shift * SIDE) % share.len()]).collect();
        correlation(&share, &moved)
    };
    assert!(likeness(0.05, 20) < 0.1 && likeness(0.05, 3) > 0.3 && likeness(0.4, 20) > 0.3);
}

#[test]
fn snow_is_thick_and_rounded_hides_the_joints_and_shades_the_ground() {
    let layers = on_paving(cpu().lie(1, Lie::Snow).thickness(1, 0.2));
    let (share, blend) = (share(&layers, 0.6), layers.mix_material(&covering(0.6)).unwrap());
    let ground = layers.layer(0).unwrap();
    let deep = well_within(&share, 8, |share| share == 1.0);
    let [top, below] = [&blend, &ground].map(|material| moments(&values(material, Map::Height), &deep));
    assert!((0.2..0.33).contains(&(top[0] - below[0])) && top[1] < 0.35 * below[1], "{top:?} on {below:?}");
    assert!(normals_against_height(&blend).iter().all(|&agreement| agreement > 0.75));

    let (occlusion, far) = (values(&blend, Map::Occlusion), well_within(&share, 11, |share| share == 0.0));
    let clear = well_within(&share, 3, |share| share == 0.0);
    let beside: Vec<usize> =
        (0..share.len()).filter(|at| share[*at] == 0.0 && clear.binary_search(at).is_err()).collect();
    assert!(moments(&occlusion, &beside)[0] < 0.85 && moments(&occlusion, &far)[0] > 0.99);
    let [colour, bare] =
        [&blend, &ground].map(|material| moments(&values(material, Map::Colour), &beside)[0]);
    assert!((colour - bare).abs() < 0.015);
}

#[test]
fn plaster_breaks_off_where_snow_slopes() {
    let near_the_edge = |lie: Lie| {
        let layers = on_paving(cpu().lie(1, lie).thickness(1, 0.2).hollows(1, 0.0));
        let (share, heights) =
            (share(&layers, 0.6), values(&layers.mix_material(&covering(0.6)).unwrap(), Map::Height));
        let [deep, inner, mut rim] =
            [8, 2, 1].map(|distance| well_within(&share, distance, |share| share > 0.9));
        rim.retain(|at| inner.binary_search(at).is_err());
        moments(&heights, &deep)[0] - moments(&heights, &rim)[0]
    };
    assert!(near_the_edge(Lie::Plaster) < 0.02 && near_the_edge(Lie::Snow) > 0.04);
}

#[test]
fn a_puddle_is_level() {
    let layers = on_paving(cpu().lie(1, Lie::Puddle));
    let (water, blend) = (
        well_within(&share(&layers, 0.4), 0, |share| share == 1.0),
        layers.mix_material(&covering(0.4)).unwrap(),
    );
    let [lean, spread] = moments(&values(&blend, Map::Normal), &water);
    assert!(moments(&values(&blend, Map::Height), &water)[1] < 1e-3 && (lean - 0.5).abs() + spread < 0.01);
}

#[test]
fn a_lowered_source_is_not_clipped() {
    let sources = ["bricks", "leaves"].map(|name| with_relief(&to_image(&sample(name))));
    for mix in [Mix::Cover, Mix::Average] {
        let settings = cpu().mix(mix).adjust(1, Adjustment::new().elevation(-0.8));
        let blend =
            Synthesizer::new(sources.clone(), settings).unwrap().blend_material(&covering(0.7)).unwrap();
        let clipped =
            values(&blend, Map::Height).into_iter().filter(|&height| height == 0.0 || height == 1.0).count();
        assert!(clipped < 256, "{mix:?}: {clipped}");
    }
}

#[test]
fn the_command_takes_one_value_or_one_for_each_and_ignores_none() {
    let desk = Desk::new();
    let blend = |flags: &str| {
        let report =
            desk.run(&format!("blend ice.png clay.png --mix cover --coverage shares -o out.png {flags}"));
        (desk.image("out.png"), report)
    };
    assert!(blend("--lie snow").0 == blend("--lie -,snow").0);
    assert!(blend("--lie snow --hollows -1").0 != blend("--lie snow").0);
    assert_eq!(blend("--patch-size -,0.5").1["job"]["sources"][1]["patch_size"], 0.5);
    assert!(noted(&blend("--lie snow,moss").1, "is the ground"));
    // Images have no other place for the shadow than their colour.
    let [thin, thick] =
        [0.0, 0.3].map(|thickness| channel_mean(&blend(&format!("--lie snow --thickness {thickness}")).0, 1));
    assert!(thick < thin && thick > 0.85 * thin);

    desk.refuse("blend ice.png clay.png --lie snow -o out.png", 2, &["--lie", "--mix cover"]);
    desk.refuse("blend ice.png clay.png --mix cover --lie slush -o out.png", 2, &["snow"]);
    desk.refuse("blend ice.png clay.png --mix cover --thickness 2 -o out.png", 2, &["thickness"]);
    for line in
        ["grid --steps 3 --size 32 -o grid.png", "morph --frames 4 -o loop.gif", "tileset --size 32 -o tiles"]
    {
        let files = |flags: &str| {
            let report = desk.run(&format!("{line} ice.png clay.png --mix cover {flags}"));
            desk.read(report["files"][0].as_str().unwrap())
        };
        assert!(files("--lie moss") != files(""), "{line}");
    }
}

#[test]
fn an_average_of_a_wall_and_a_surface_suggests_cover_and_can_be_lit() {
    let desk = Desk::new();
    common::write_material(&desk.path("wall/wall"), &draw(256, 0.1, bond(4.0, 8.0)));
    desk.material("moss", "leaves");
    let report = desk.run("blend --materials wall moss -o out --lit lit.png");
    assert!(
        noted(&report, "--mix cover")
            && !noted(&desk.run("blend ice.png clay.png -o out.png"), "--mix cover")
    );
    let lit = Material::open(desk.path("out")).map(|(opened, _)| to_image(&opened.lit()));
    assert!(common::quality::difference(&desk.image("lit.png"), &lit.unwrap()) < 2.0);
}

#[test]
fn a_layout_that_does_not_tile_leaves_no_seam_and_a_mask_on_planks_stays_round() {
    let desk = Desk::new();
    for file in ["layout/ramp", "layout/diagonal", "planks/planks", "planks/bricks", "planks/spot"] {
        let bytes = std::fs::read(repository(&format!("tests/fixtures/stress-3/{file}.png"))).unwrap();
        desk.write(&format!("{file}.png"), bytes);
    }
    for layout in ["ramp", "diagonal"] {
        desk.run(&format!("blend clay.png ice.png --mix cover --layout layout/{layout}.png -o out.png"));
        assert!(seam(&desk.image("out.png")) < 2.0, "{layout}: {}", seam(&desk.image("out.png")));
    }
    let (planks, spot) = ("planks/planks.png", "planks/spot.png");
    desk.run(&format!("blend {planks} planks/bricks.png --keep {planks} --masks {spot} --mix cover --coverage shares -o out.png"));
    assert!(common::quality::difference(&desk.image("shares/1.png"), &desk.image(spot)) < 12.0);
}
