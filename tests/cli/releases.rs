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
