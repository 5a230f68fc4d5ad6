//! A folder that is used again holds nothing stale, and all that its user put there.

use crate::common::{Desk, noted};

#[test]
fn the_maps_of_an_earlier_material_go_and_the_users_own_files_stay() {
    let desk = Desk::new();
    desk.material("rock", "ice");
    desk.write("plain/plain_color.png", desk.read("clay.png"));
    desk.run("blend --materials rock -o out");
    // One of the same name that the user has edited, one that they made, and a copy of one of motex's.
    desk.write("out/out_metalness.png", desk.read("ice.png"));
    desk.write("out/out_emission.png", desk.read("leaves.png"));
    desk.write("out/backup.png", desk.read("out/out_height.png"));
    let own = ["backup.png", "out_emission.png", "out_metalness.png"];
    for line in [
        "blend --materials rock --export unreal",
        "blend --materials plain --export gltf",
        "tile --materials plain",
    ] {
        assert!(noted(&desk.run(&format!("{line} -o out")), "earlier result"), "{line}");
        desk.run(&format!("{line} -o fresh/out"));
        let mut wanted = [desk.list("fresh/out"), own.map(String::from).into()].concat();
        wanted.sort();
        assert_eq!(desk.list("out"), wanted, "{line}");
        std::fs::remove_dir_all(desk.path("fresh")).unwrap();
    }
}

#[test]
fn frames_layers_and_shares_beyond_the_new_count_go() {
    let desk = Desk::new();
    desk.write("frames/0009.png", desk.read("ice.png"));
    desk.write("layers/7.png", desk.read("ice.png"));
    for (frames, more) in [(6, "leaves.png"), (4, "")] {
        desk.run(&format!("morph ice.png clay.png -o frames/ --frames {frames} --quality draft"));
        desk.run(&format!("blend ice.png clay.png {more} -o out.png --layers layers --coverage shares"));
    }
    assert_eq!(desk.list("frames").len(), 4 + 1);
    assert_eq!(desk.list("layers"), ["0.png", "1.png", "7.png"]);
    assert_eq!(desk.list("shares"), ["0.png", "1.png"]);

    // A source is never stale.
    desk.run("blend layers/1.png -o out.png --layers layers");
    assert_eq!(desk.list("layers"), ["0.png", "1.png", "7.png"]);
}
