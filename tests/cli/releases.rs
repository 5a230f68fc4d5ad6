//! What earlier releases stored.

use crate::common::{Desk, noted, repository};

fn desk() -> Desk {
    let (desk, stored) = (Desk::new(), repository("tests/fixtures/release-1"));
    for folder in ["", "cells", "marked"] {
        for path in std::fs::read_dir(stored.join(folder)).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_file() {
                desk.write(
                    path.strip_prefix(&stored).unwrap().to_str().unwrap(),
                    std::fs::read(&path).unwrap(),
                );
            }
        }
    }
    desk
}

#[test]
fn the_cells_of_release_1_are_reused() {
    assert!(noted(&desk().run("grid a.png b.png --steps 3 --size 64 --cells cells -o grid.png"), "reused 3"));
}

#[test]
fn the_marks_of_release_1_are_known_and_its_images_open() {
    let desk = desk();
    desk.refuse("blend marked -o out.png", 1, &["only images that motex made"]);
    for name in desk.list("marked") {
        desk.run(&format!("blend marked/{name} -o out.png"));
    }
}

#[test]
fn the_flags_of_release_1_work_and_its_json_has_its_keys() {
    let (desk, synthesis) =
        (desk(), "--size 32 --source-size 48 --quality draft --algorithm reference --refine 1 --grey");
    desk.material("wall", "bricks");
    desk.write("a.csv", "0,0\n1,1");
    for (line, keys) in [
        (format!("blend a.png b.png --weights 1:3 --method patches --output o.png {synthesis}"), "backend"),
        (format!("blend a.png b.png --masks a.png --layers layers -o o.png {synthesis}"), "alignment"),
        (format!("blend --materials wall wall --gradient vertical -o o {synthesis}"), "alignment"),
        (
            format!("grid a.png b.png --steps 3 --plan shared --cells new --shard 1/2 -o o.png {synthesis}"),
            "backend",
        ),
        (format!("morph a.png b.png --frames 2 -o o.gif {synthesis}"), "alignment"),
        (
            "barycenter a.csv a.csv --weights 1,2 --order given --save-plan p.csv -o o.csv".into(),
            "phi psi lower_bound support",
        ),
        (
            "barycenter a.csv a.csv --steps 2 --plan shared --algorithm reference --refine 1 -o o.png".into(),
            "backend",
        ),
    ] {
        let report = desk.run(&format!("{line} --seed 1 --threads 2 --quiet"));
        assert!(
            keys.split(' ').chain(["files", "seconds"]).all(|key| !report[key].is_null()),
            "{line}: {report}"
        );
    }
}
