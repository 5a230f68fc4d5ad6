use crate::common::quality::{brightness, correlation, difference};
use crate::common::{Desk, mask, noted, sample_path};

fn desk() -> Desk {
    let desk = Desk::new();
    for (name, mask) in [
        ("hole.png", mask(64, 64, |x, y| x / 20 == 1 && y / 20 == 1)),
        ("black.png", mask(64, 64, |_, _| false)),
        ("most.png", mask(128, 128, |x, _| x > 12)),
        ("wide.png", mask(96, 64, |x, _| x > 80)),
    ] {
        mask.save(desk.path(name)).unwrap();
    }
    desk
}

#[test]
fn every_cell_and_frame_shares_the_kept_layout() {
    let desk = desk();
    let follows = |name: &str| {
        correlation(&brightness(&desk.image(name)), &brightness(&desk.image("bricks.png"))) > 0.5
    };
    for plan in ["each", "shared"] {
        desk.run(&format!("grid leaves.png bricks.png --keep ./bricks.png --size 64 --steps 3 --plan {plan} --cells c -o g.png"));
        assert!(
            follows("c/r0c0.png")
                && follows("c/r0c1.png")
                && desk.image("c/r0c2.png") == desk.image("bricks.png")
        );
    }
    assert!(!noted(
        &desk.run("grid leaves.png bricks.png --size 64 --steps 3 --plan shared --cells c -o g.png"),
        "reused"
    ));
    desk.run("morph bricks.png leaves.png --keep bricks.png --frames 4 -o f");
    assert!(follows("f/0002.png") && desk.image("f/0000.png") == desk.image("bricks.png"));
}

#[test]
fn the_sources_flags_have_their_effect() {
    let desk = desk();
    let size = |line: &str| {
        desk.run(&format!("{line} -o o.png"));
        desk.image("o.png").dimensions()
    };
    assert_eq!(size("blend ice.png clay.png --scale 1,50%"), (32, 32));
    assert_eq!(
        size("blend ice.png clay.png --scale 1,0.5 --keep ice.png --even --avoid -,hole.png"),
        (64, 64)
    );
    assert_eq!(size("blend ice.png --layout wide.png"), (96, 64));
    assert_eq!(size("tile leaves.png --size 80x48"), (80, 48));
    assert_eq!(size("fill leaves.png --hole hole.png --from ice.png clay.png"), (64, 64));
    desk.write("whole.png", std::fs::read(sample_path("ice")).unwrap());
    assert!(noted(&desk.run("tile whole.png -o o.png"), "tiles already"));
    assert_eq!(difference(&desk.image("o.png"), &desk.image("whole.png")), 0.0);
}

#[test]
fn masks_and_names_that_cannot_work_are_refused() {
    let desk = desk();
    for (line, status, words) in [
        ("fill ice.png --hole black.png", 1, &["ice.png", "no white"][..]),
        ("fill ice.png", 1, &["ice.png", "no transparent"]),
        ("fill ice.png --hole most.png", 1, &["ice.png", "too little"]),
        ("fill ice.png --hole wide.png", 1, &["96×64", "64×64", "proportions"]),
        ("blend ice.png clay.png --avoid -,most.png", 1, &["clay.png", "too little"]),
        ("blend ice.png --avoid wide.png", 1, &["ice.png", "96×64"]),
        ("blend ice.png clay.png --avoid hole.png", 2, &["one per source"]),
        ("blend ice.png clay.png --keep leaves.png", 2, &["leaves.png", "ice.png, clay.png"]),
        ("blend ice.png --keep ice.png --layout clay.png", 2, &["--layout"]),
        ("blend ice.png --keep ice.png --method patches", 2, &["layers method"]),
        ("blend ice.png --scale 1,2", 2, &["one per source"]),
        ("blend ice.png --scale -1", 2, &["above zero"]),
        ("blend ice.png --scale 0.1", 2, &["ice.png", "too small"]),
        ("fill . --hole hole.png", 2, &["folder of files"]),
    ] {
        desk.refuse(&format!("{line} -o o.png"), status, words);
    }
    for line in
        ["fill ice.png --hole hole.png", "blend ice.png --avoid hole.png", "blend ice.png --layout hole.png"]
    {
        desk.refuse(&format!("{line} -o hole.png"), 2, &["overwritten"]);
    }
}

#[test]
fn no_pattern_is_scaled_to_fit_a_free_border() {
    use crate::common::drawing::{ashlar, draw, tiles};
    use crate::common::{noted, to_texture};

    let desk = Desk::new();
    let checks = |x: u32, y: u32| image::Rgb([0.2 + 0.6 * ((x / 24 + y / 24) % 2) as f32; 3]);
    let sources =
        [image::Rgb32FImage::from_fn(192, 192, checks), draw(192, 0.1, tiles), draw(192, 0.1, ashlar)];
    for source in &sources {
        to_texture(source).save(desk.path("built.png")).unwrap();
        for (wrap, free_axes) in [("none", &[0, 1][..]), ("x", &[1]), ("y", &[0])] {
            let report = desk.run(&format!("blend built.png --wrap {wrap} --size 205 -o out.png"));
            let scale = &report["sources"][0]["scale"];
            assert!(free_axes.iter().all(|&axis| scale[axis] == 1.0), "{wrap}: {report}");
            assert!(wrap != "none" || !noted(&report, "scaled"), "{report}");
        }
    }

    // The checks go on evenly up to the border.
    to_texture(&sources[0]).save(desk.path("built.png")).unwrap();
    desk.run("blend built.png --wrap none --size 205 -o out.png");
    let out = desk.image("out.png");
    let is_in_step = |x: u32, y: u32| {
        [(24, 0), (0, 24)]
            .iter()
            .all(|(dx, dy)| (out[(x, y)][0] + out[(x + dx, y + dy)][0] - 1.0).abs() < 0.2)
    };
    assert!((0..181 * 181).filter(|at| is_in_step(at % 181, at / 181)).count() > 181 * 181 * 99 / 100);

    // A grid fits its sources once, and only to the borders that meet.
    let report = desk.run("grid built.png ice.png --wrap x --size 205 --steps 3 -o sheet.png");
    let notes = report["notes"].as_str().unwrap();
    assert!(notes.matches("scaled by").count() == 1 && notes.contains("+0.0 % down"), "{notes}");
}
