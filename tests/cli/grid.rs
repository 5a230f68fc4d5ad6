use crate::common::quality::{channel_mean, difference};
use crate::common::{Desk, NAMES, crop, noted};

const FOUR: &str = "bricks.png clay.png ice.png leaves.png";
const SMALL: &str = "--size 32 --quality draft";

#[test]
fn the_square_has_its_sources_in_the_corners_and_bilinear_cells_between() {
    let desk = Desk::new();
    let sources = NAMES.map(|name| desk.image(&format!("{name}.png")));
    for flags in ["", "--plan shared", "--method patches", "--method patches --plan shared"] {
        desk.run(&format!(
            "grid {FOUR} --size 64 --quality draft --steps 4 --cells cells -o sheet.png {flags}"
        ));
        for (row, column) in (0..4).flat_map(|row| (0..4).map(move |column| (row, column))) {
            let (down, across) = (f64::from(row) / 3.0, f64::from(column) / 3.0);
            let weights =
                [(1.0 - down) * (1.0 - across), (1.0 - down) * across, down * (1.0 - across), down * across];
            let cell = desk.image(&format!("cells/r{row}c{column}.png"));
            let expected: f64 =
                sources.iter().zip(weights).map(|(source, weight)| weight * channel_mean(source, 0)).sum();
            assert!((channel_mean(&cell, 0) - expected).abs() < 0.01, "{flags}: r{row}c{column}");
            assert!(
                sources
                    .iter()
                    .zip(weights)
                    .all(|(source, weight)| weight < 1.0 || difference(source, &cell) == 0.0)
            );
        }
    }
    // The last cell ends 8 pixels from the sheet's corner, under dark lettering.
    let sheet = desk.image("sheet.png");
    let (left, top) = (sheet.width() - 72, sheet.height() - 72);
    assert_eq!(difference(&crop(&sheet, left, top, 64, 64), &sources[3]), 0.0);
    assert!((0.8..0.99).contains(&channel_mean(&crop(&sheet, left, top - 16, 64, 16), 0)));
}

#[test]
fn the_shape_follows_the_number_of_sources() {
    let desk = Desk::new();
    let sources = ["bricks.png", "clay.png", "ice.png", "leaves.png", "clay.png"];
    for (count, cells, last) in [(2, 5, "r0c4.png"), (3, 15, "r4c4.png"), (5, 15, "r4c4.png")] {
        desk.run(&format!("grid {} {SMALL} --cells {count} -o sheet.png", sources[..count].join(" ")));
        let names = desk.list(&count.to_string());
        assert_eq!((names.len(), names.last().unwrap().as_str()), (cells, last));
        let shrunk = desk.image(&format!("{count}/{last}"));
        assert!(
            shrunk.width() == 32
                && (channel_mean(&shrunk, 0) - channel_mean(&desk.image(sources[count - 1]), 0)).abs() < 0.01
        );
    }
}

#[test]
fn a_stopped_grid_resumes_from_cells_of_the_same_sources_and_settings() {
    let desk = Desk::new();
    let line = format!("grid {FOUR} {SMALL} --steps 3 --cells cells -o sheet.png");
    let written = |more: &str| desk.run(&format!("{line} {more}"))["files"].as_array().unwrap().len() - 1;
    assert_eq!(written(""), 9);
    let whole = desk.read("sheet.png");
    std::fs::remove_file(desk.path("cells/r1c1.png")).unwrap();
    desk.write("cells/r0c1.png", &desk.read("cells/r0c1.png")[..500]);
    desk.write("cells/r1c0.png", desk.read("cells/r2c1.png"));
    assert_eq!(written(""), 3);
    assert!(desk.read("sheet.png") == whole);
    for other in ["--seed 1", "--plan shared", "--grey", "--refine 1", "--source-size 40", "--method patches"]
    {
        assert_eq!((written(other), written("")), (9, 9), "{other}");
    }
    desk.write("ice.png", desk.read("clay.png"));
    assert_eq!(written(""), 9);
}

#[test]
fn shards_and_a_last_plain_run_give_the_same_sheet() {
    for plan in ["each", "shared"] {
        let desk = Desk::new();
        let line = format!("grid {FOUR} {SMALL} --steps 3 --plan {plan}");
        desk.run(&format!("{line} -o direct.png --threads 1"));
        let shard = |part| {
            desk.command(&format!("{line} -o sheet.png --cells cells --shard {part}/3 --quiet"))
                .spawn()
                .unwrap()
        };
        assert!([1, 2, 3].map(shard).iter_mut().all(|shard| shard.wait().unwrap().success()));
        assert!(!desk.path("sheet.png").exists());
        assert!(noted(&desk.run(&format!("{line} -o sheet.png --cells cells")), "reused 9"));
        assert!(desk.read("sheet.png") == desk.read("direct.png"));
    }
}

#[test]
fn a_sheet_of_small_cells_is_mostly_pictures() {
    let (width, height) = motex::figure::Grid::new().sheet_size(22, (48, 48)).unwrap();
    assert!(f64::from(22 * 22 * 48 * 48) > 0.6 * f64::from(width * height));
}
