//! The static site in Chromium, beside one native thread.

use crate::common::browser::{Browser, program};
use crate::common::site::{self, Site};
use crate::synthesis::desk_with_materials;
use crate::{RUNS, once};

pub fn run() {
    if site::folder().and(program("chromedriver")).is_none() {
        return println!("\nThe site's times need chromedriver, and MOTEX_SITE to name dist/web.");
    }
    let (desk, site) = (desk_with_materials(), Site::serve());
    let browser = Browser::open(&desk.path("downloads"), false);
    browser.visit(&site.url);
    browser.wait_for("$('#status').dataset.state === 'sharp'");
    println!(
        "\n| Two 1K materials | Site, s | One native thread, s | Ratio | Stroke, ms |\n|{}",
        "---|".repeat(5)
    );
    for (name, materials, mix) in [
        ("Natural, averaged", ["ice", "leaves"], "average"),
        ("Walls, averaged", ["bond", "bricks"], "average"),
        ("A wall under ice", ["bond", "ice"], "cover"),
    ] {
        let maps = materials.iter().flat_map(|folder| desk.path(folder).read_dir().unwrap());
        let paths: Vec<_> = maps.map(|map| map.unwrap().path().display().to_string()).collect();
        browser.eval("($('#timed')?.remove(), document.body.append(Object.assign(document.createElement('input'), { id: 'timed', type: 'file', multiple: true })))");
        browser.type_into("#timed", &paths.join("\n"));
        let script = format!(
            "(() => {{ {} return timed([...$('#timed').files], '{mix}'); }})()",
            include_str!("site.js")
        );
        let line =
            format!("blend --materials {} --mix {mix} --threads 1 --quiet -o out", materials.join(" "));
        let mut least = [f64::MAX; 3];
        for _ in 0..RUNS {
            let [seconds, stroke]: [f64; 2] = serde_json::from_value(browser.eval(&script)).unwrap();
            let times = [seconds, once(&mut desk.command(&line)).seconds, stroke];
            least = std::array::from_fn(|index| least[index].min(times[index]));
        }
        let [seconds, native, stroke] = least;
        println!("| {name} | {seconds:.2} | {native:.2} | {:.2} | {stroke:.0} |", seconds / native);
    }
}
