//! `blend --project`, and what `render` makes of it.

use crate::common::drawing::{Pebbles, bond, draw};
use crate::common::quality::{brightness, correlation, difference, fine_detail};
use crate::common::{Desk, mask, noted, sample_path, to_texture};

fn desk() -> Desk {
    let desk = Desk::new();
    let drawn = [
        ("wide", draw(192, 0.1, bond(3.0, 6.0))),
        ("narrow", draw(192, 0.2, bond(5.0, 10.0))),
        ("pebbles", Pebbles::ORANGE.draw(192)),
    ];
    drawn.iter().for_each(|(name, image)| to_texture(image).save(desk.path(&format!("{name}.png"))).unwrap());
    mask(64, 64, |x, y| x.abs_diff(32) + y.abs_diff(32) < 14).save(desk.path("spot.png")).unwrap();
    desk
}

#[test]
fn render_gives_the_pixels_of_the_blend_whatever_its_flags() {
    let desk = desk();
    for job in [
        "ice.png",
        "wide.png",
        "ice.png clay.png leaves.png --weights 1,0,2 --seed 7 --size 80x50",
        "wide.png narrow.png --weights 1,3",
        "wide.png narrow.png --weights 0,1",
        "wide.png narrow.png --mix cover --size 150",
        "wide.png narrow.png --gradient horizontal",
        "wide.png clay.png --mix cover --lie -,snow --softness 0.4 --tint -,ffd0a0",
        "wide.png pebbles.png --mix cover --weights 4,1",
        "pebbles.png pebbles.png --scale 1,0.7 --brightness 1,0.6",
        "pebbles.png ice.png --pieces off --source-size 96",
        "wide.png leaves.png",
        "ice.png clay.png --masks spot.png --mix cover",
        "ice.png clay.png --wrap x --size 100x40",
        "ice.png clay.png --wrap none --vary rotate --size 120",
        "bricks.png leaves.png --avoid spot.png,- --even --grey",
        "bricks.png leaves.png --rotate 90,auto --quality draft --algorithm reference --refine 1",
        "wide.png clay.png --keep wide.png --size 250x192 --mix cover",
        "ice.png clay.png --keep ice.png --weights 0,1",
        "ice.png clay.png --layout spot.png",
    ] {
        desk.run(&format!("blend {job} -o plain.png"));
        desk.run(&format!("blend {job} -o blend.png --project work.motex"));
        desk.run("render work.motex -o again.png");
        let [plain, blend, again] = ["plain.png", "blend.png", "again.png"].map(|name| desk.image(name));
        assert!(plain == blend, "--project changes {job} by {}", difference(&plain, &blend));
        assert!(again == blend, "render changes {job} by {}", difference(&again, &blend));
    }
}

#[test]
fn a_material_is_rendered_to_the_same_files() {
    let desk = Desk::new();
    desk.material("rock", "ice");
    desk.material("moss", "leaves");
    std::fs::remove_file(desk.path("moss/moss_metalness.png")).unwrap();
    for flags in ["--roughness 0,0.2", "--weights 0,1", "--mix cover --lie -,moss --export unity"] {
        desk.run(&format!("blend --materials rock moss {flags} -o first/out --project work.motex"));
        desk.run("render work.motex -o second/out");
        assert_eq!(desk.list("first/out"), desk.list("second/out"));
        for file in desk.list("first/out") {
            assert!(
                desk.read(&format!("first/out/{file}")) == desk.read(&format!("second/out/{file}")),
                "{flags}: {file}"
            );
        }
    }
}

#[test]
fn other_weights_and_looks_keep_the_layout_and_another_seed_does_not() {
    let desk = desk();
    desk.run("blend wide.png narrow.png --seed 5 -o first.png --project wall.motex");
    let first = desk.image("first.png");
    let likeness = |flags: &str| {
        desk.run(&format!("render wall.motex -o out.png {flags}"));
        let out = desk.image("out.png");
        assert!(out != first, "{flags}");
        correlation(&brightness(&out), &brightness(&first))
    };
    assert!(likeness("--weights 45,55") > 0.98 && likeness("--brightness 0.8 --tint -,ffeeee") > 0.98);
    assert!(likeness("--seed 0") < 0.9);
    desk.run("blend wide.png narrow.png -o fresh.png");
    assert!(desk.image("out.png") == desk.image("fresh.png"));

    likeness("--weights 3,1 --project wall.motex");
    desk.run("render wall.motex -o saved.png --seed 5");
    assert!(desk.image("saved.png") == desk.image("out.png"));
    assert!(noted(&desk.run("render wall.motex -o out.png --roughness 0.3"), "no map in which to adjust"));
    desk.refuse("render wall.motex -o new.png --lie snow", 2, &["--lie", "average"]);
    desk.refuse("render wall.motex -o new.png --weights 1,2,3", 2, &["3"]);
    desk.refuse("render wall.motex -o new.png --size 400x100", 2, &["stretch", "400x400"]);
}

#[test]
fn a_larger_size_is_the_same_picture_with_the_sources_own_detail() {
    let desk = desk();
    to_texture(&draw(384, 0.1, bond(3.0, 6.0))).save(desk.path("large.png")).unwrap();
    let leaves = shlex::try_quote(sample_path("leaves").to_str().unwrap()).unwrap().into_owned();
    for job in [leaves.clone(), "large.png".into(), format!("large.png {leaves} --mix cover --weights 7,3")] {
        desk.run(&format!("blend {job} --source-size 96 --size 96 -o small.png --project work.motex"));
        desk.run("render work.motex --size 256 -o large-out.png");
        let (small, large) = (desk.image("small.png"), desk.image("large-out.png"));
        let resized = |image: &image::Rgb32FImage, side| {
            image::imageops::resize(image, side, side, image::imageops::CatmullRom)
        };
        let likeness = correlation(&brightness(&resized(&large, 96)), &brightness(&small));
        let detail = fine_detail(&large) / fine_detail(&resized(&small, 256));
        assert!(likeness > 0.93 && detail > 1.4, "{job}: {likeness}, {detail}");
    }
}

#[test]
fn a_project_never_replaces_what_no_command_can_make_again() {
    let desk = Desk::new();
    let old = std::fs::read(crate::common::repository("tests/fixtures/release-3/painted.motex")).unwrap();
    desk.write("painted.motex", &old);
    desk.refuse("blend ice.png -o out.png --project painted.motex", 2, &["painted.motex", "another name"]);
    assert!(desk.read("painted.motex") == old);
    desk.refuse("blend ice.png -o out.png --project ice.png", 2, &["ice.motex"]);
    desk.refuse("blend ice.png -o out.png --project new.motex --method patches", 2, &["layers"]);
}
