use image::{GrayImage, Luma, Rgb32FImage};
use serde_json::json;

use crate::common::drawing::{ashlar, draw, tiles};
use crate::common::quality::{channel_mean, distance, fine_detail};
use crate::common::{Desk, crop, sample_path, to_texture};

fn full_size() -> Desk {
    let desk = Desk::new();
    for name in ["leaves", "bricks"] {
        desk.write(&format!("{name}.png"), std::fs::read(sample_path(name)).unwrap());
    }
    desk
}

fn bytes(desk: &Desk, arguments: &str) -> Vec<u8> {
    desk.run(&format!("blend {arguments} -o out.png"));
    desk.read("out.png")
}

#[test]
fn one_seed_gives_the_same_bytes_at_any_thread_count() {
    let desk = Desk::new();
    for flags in ["", "--method patches --quality draft", "--gradient vertical"] {
        let run =
            |more: &str| bytes(&desk, &format!("ice.png leaves.png clay.png --size 150x140 {flags} {more}"));
        let first = run("--threads 1");
        assert!(
            run("--threads 2") == first && run("--threads 7") == first && run("--seed 1") != first,
            "{flags}"
        );
    }
}

#[test]
fn weights_may_be_typed_in_any_style_and_zero_drops_out() {
    let desk = Desk::new();
    let first = bytes(&desk, "ice.png clay.png --weights 1,3");
    for weights in ["25%,75%", "1:3", "'0.25, 0.75'", "0,5:1,5"] {
        assert!(bytes(&desk, &format!("ice.png clay.png --weights {weights}")) == first, "{weights}");
    }
    assert!(bytes(&desk, "ice.png leaves.png clay.png --weights 1,0,3") == first);
    let expected =
        0.25 * channel_mean(&desk.image("ice.png"), 0) + 0.75 * channel_mean(&desk.image("clay.png"), 0);
    assert!((channel_mean(&desk.image("out.png"), 0) - expected).abs() < 2.0 / 255.0);
}

#[test]
fn each_synthesis_flag_has_its_effect() {
    let (desk, mut seen) = (full_size(), Vec::new());
    for flags in [
        "",
        "--quality draft",
        "--quality best",
        "--algorithm reference",
        "--refine 2",
        "--method patches",
        "--grey",
    ] {
        let output = bytes(&desk, &format!("ice.png clay.png leaves.png {flags}"));
        assert!(!seen.contains(&output), "{flags}");
        seen.push(output);
    }
    let grey = image::open(desk.path("out.png")).unwrap();
    assert_eq!((grey.color(), grey.width()), (image::ColorType::L8, 64));
    bytes(&desk, "leaves.png --source-size 48");
    assert_eq!(desk.image("out.png").dimensions(), (48, 48));
}

#[test]
fn layers_are_saved_under_their_sources_numbers() {
    let desk = Desk::new();
    desk.run("blend ice.png leaves.png clay.png --weights 1,0,1 -o out.png --layers layers");
    assert_eq!(desk.list("layers"), ["0.png", "2.png"]);
    assert!(
        (channel_mean(&desk.image("layers/2.png"), 0) - channel_mean(&desk.image("clay.png"), 0)).abs()
            < 0.01
    );
}

#[test]
fn where_a_mask_is_pure_the_source_looks_as_it_does_alone() {
    let desk = full_size();
    GrayImage::from_fn(10, 4, |x, _| Luma([if x < 5 { 0 } else { 255 }]))
        .save(desk.path("right.png"))
        .unwrap();
    GrayImage::from_fn(10, 4, |x, _| Luma([if x < 5 { 255 } else { 0 }]))
        .save(desk.path("left.png"))
        .unwrap();
    let from_two = bytes(&desk, "leaves.png bricks.png --size 768x256 --masks left.png,right.png");
    desk.write("two.png", from_two);
    bytes(&desk, "leaves.png bricks.png --size 768x256 --masks right.png");
    for output in [desk.image("two.png"), desk.image("out.png")] {
        for (left, name) in [(40, "leaves.png"), (472, "bricks.png")] {
            let (part, source) = (crop(&output, left, 0, 256, 256), desk.image(name));
            assert!((0.9..1.1).contains(&(fine_detail(&part) / fine_detail(&source))), "{name}");
            assert!(
                (channel_mean(&part, 2) - channel_mean(&source, 2)).abs() < 0.02
                    && distance(&part, &[source], &[1.0]) < 0.1,
                "{name}"
            );
        }
    }
}

#[test]
fn a_gradient_has_no_dip_in_contrast() {
    let desk = full_size();
    // A strip holds few bricks, so one seed's contrast is partly chance.
    let outputs = [0, 1, 2].map(|seed| {
        bytes(&desk, &format!("leaves.png bricks.png --size 640x384 --gradient horizontal --seed {seed}"));
        desk.image("out.png")
    });
    let [first, second] = ["leaves.png", "bricks.png"].map(|name| fine_detail(&desk.image(name)));
    for strip in 0..10 {
        let share = (f64::from(strip) + 0.5) / 10.0;
        let details = outputs.iter().map(|output| fine_detail(&crop(output, 64 * strip, 0, 64, 384)));
        let detail = details.sum::<f64>() / 3.0 / (first + share * (second - first));
        assert!((0.87..1.15).contains(&detail), "strip {strip}: {detail}");
    }
}

#[test]
fn gradients_put_the_sources_in_their_order() {
    let desk = Desk::new();
    for (name, value) in [("a", 0), ("b", 80), ("c", 160), ("d", 240)] {
        GrayImage::from_pixel(16, 16, Luma([value])).save(desk.path(&format!("flat/{name}.png"))).unwrap();
    }
    let corners = |image: Rgb32FImage| {
        [(0, 0), (15, 0), (0, 15), (15, 15)].map(|at| (image[at][0] * 255.0).round() as u8)
    };
    for (gradient, expected) in
        [("corners", [0, 80, 160, 240]), ("horizontal", [0, 240, 0, 240]), ("vertical", [0, 0, 240, 240])]
    {
        bytes(&desk, &format!("flat --gradient {gradient}"));
        assert_eq!(corners(desk.image("out.png")), expected);
    }
    desk.refuse("blend ice.png clay.png -o o.png --masks flat/a.png,flat/a.png", 2, &["all masks are black"]);
}

#[test]
fn json_says_what_was_found_in_each_source() {
    let desk = Desk::new();
    desk.write("tiles.png", to_texture(&draw(256, 0.1, tiles)).encode("tiles.png").unwrap());
    desk.write("wall.png", to_texture(&draw(256, 0.1, ashlar)).encode("wall.png").unwrap());
    let found = &desk.run("blend tiles.png wall.png ice.png --size 64 -o out.png")["sources"];
    assert_eq!(found[0]["joints"], json!({ "map": "color", "stones": 64 }));
    let mut sides = [0, 1].map(|shift| found[0]["periods"][shift].to_string().replace('-', ""));
    sides.sort();
    assert_eq!(sides, ["[0.0,32.0]", "[32.0,0.0]"]);
    assert_eq!(found[1]["courses"]["direction"], "level");
    assert_eq!(
        found[2],
        json!({ "name": "ice.png", "kind": "surface", "strategy": "guided", "scale": [1.0, 1.0], "tiles": [false, false], "joints": null, "periods": null, "courses": null })
    );
}

#[test]
fn cover_writes_its_shares_and_works_in_grids_and_morphs() {
    let desk = Desk::new();
    desk.run("blend ice.png clay.png leaves.png --weights 3,0,7 --mix cover --softness 0.3 --coverage shares -o out.png");
    let means = [0, 1, 2].map(|source| channel_mean(&desk.image(&format!("shares/{source}.png")), 0));
    assert!((means[0] - 0.3).abs() < 0.01 && means[1] == 0.0 && (means[2] - 0.7).abs() < 0.01, "{means:?}");
    desk.run("grid ice.png clay.png --mix cover --steps 3 --size 64 --cells cells -o sheet.png");
    desk.run("morph ice.png clay.png --mix cover --frames 4 -o frames");
    for name in ["cells/r0c1.png", "frames/0001.png"] {
        let is_clay = desk.image(name).pixels().filter(|pixel| pixel[0] > 0.85).count();
        assert!((1500..2300).contains(&is_clay), "{name}: {is_clay}");
    }
    desk.refuse("blend ice.png clay.png --softness 0.5 -o o.png", 2, &["--mix cover"]);
    desk.refuse("blend ice.png clay.png --mix cover --softness 2 -o o.png", 2, &["0 to 1"]);
    desk.refuse("blend ice.png clay.png --mix cover --method patches -o o.png", 2, &["layers method"]);
    desk.refuse(
        "blend ice.png clay.png --layers shares --coverage ./shares -o o.png",
        2,
        &["its own folder"],
    );
}
