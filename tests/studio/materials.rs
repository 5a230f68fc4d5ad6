//! Materials in the page.

use serde_json::json;

use crate::common::{Desk, wait_until};
use crate::session::Session;

crate::tests!(
    folders_and_archives_are_materials_and_are_lit,
    without_webgl_the_maps_still_show,
    plain_images_get_estimated_maps_and_a_lamp,
    a_row_for_each_source_says_how_it_lies
);

const VIEWS: &str = "[...$('#views').children].map((choice) => choice.value).join(' ')";

fn folders_and_archives_are_materials_and_are_lit() {
    let desk = Desk::new();
    [("wall", "bricks"), ("moss", "leaves"), ("frost", "ice")]
        .iter()
        .for_each(|(name, sample)| desk.material(name, sample));
    std::fs::rename(desk.path("moss"), desk.path("download/textures")).unwrap();
    let mut zip = zip::ZipWriter::new(std::fs::File::create(desk.path("frost.zip")).unwrap());
    for name in desk.list("frost") {
        zip.start_file(&name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, &desk.read(&format!("frost/{name}"))).unwrap();
    }
    zip.finish().unwrap();
    let session = Session::at(desk, "wall", true);
    let Session { browser, desk, studio } = &session;
    browser.drop_files(&[desk.path("download"), desk.path("frost.zip")]);
    session.wait_for("sources", json!([0, 1, 2]));
    session.settle();
    let sources = studio.get("api/state")["sources"].clone();
    assert!(
        sources.as_array().unwrap().iter().all(|source| source["maps"].as_array().unwrap().len() == 6),
        "{sources}"
    );
    assert_eq!(browser.eval(VIEWS), "lit color normal roughness metalness occlusion height masks");

    let left_less_right = || session.red(-230, -190) - session.red(230, -190);
    let before = left_less_right();
    browser.drag("#light", &[(0, 0), (350, 0)]);
    wait_until("the light has moved", || left_less_right() < before - 30.0);
    browser.click("#sphere");
    wait_until("it is a sphere", || session.red(-250, -250) == 0.0 && session.red(0, 0) > 20.0);

    browser.click("#cover");
    browser.click("#sources li:nth-child(1) .more");
    browser.click("#sources li:nth-child(1) .keep");
    session.fill("#sources li:nth-child(1) .scale", "150");
    wait_until("it is scaled", || session.recipe()["scales"][0] == 1.5);
    browser.click("#output summary");
    session.fill("#name", "old wall");
    browser.click("#preset [value=unreal]");
    session
        .wait_for("export", json!({ "name": "old wall", "preset": "unreal", "format": null, "divisor": 1 }));
    browser.click("#export");
    let export = session.exported("old wall.zip");
    let archive = zip::ZipArchive::new(std::io::Cursor::new(export)).unwrap();
    assert!(
        ["BC", "N", "ORM", "H"]
            .iter()
            .all(|map| archive.index_for_name(&format!("T_old wall_{map}.png")).is_some())
    );
}

fn without_webgl_the_maps_still_show() {
    let session = Session::open("");
    let Session { browser, desk, .. } = &session;
    desk.material("pot", "clay");
    let maps: Vec<_> =
        desk.list("pot").iter().map(|name| desk.path(&format!("pot/{name}")).display().to_string()).collect();
    browser.type_into("#picker", &maps.join("\n"));
    session.wait_for("sources", json!([0]));
    session.settle();
    assert_eq!(browser.eval(VIEWS), "color normal roughness metalness occlusion height");
    assert!(session.red(0, 0) > 200.0);
    browser.click("#views [value=normal]");
    wait_until("the normals show", || (session.red(0, 0) - 128.0).abs() < 15.0);
}

fn a_row_for_each_source_says_how_it_lies() {
    let session = Session::open("ice.png clay.png --size 96");
    let Session { browser, desk, studio } = &session;
    browser.click("#cover");
    browser.wait_for("!$('#sources li:last-child .lying').hidden");
    let set = |control: &str, value: &str, event: &str| {
        let control = format!("$('#sources li:last-child .{control}')");
        browser
            .eval(&format!("({control}.value = '{value}', {control}.dispatchEvent(new Event('{event}')))"));
    };
    set("lie", "snow", "change");
    browser.wait_for("$('#sources li:last-child .thickness').valueAsNumber > 0.1");
    set("hollows", "-0.5", "input");
    wait_until("the hollows arrive", || session.recipe()["looks"][1]["hollows"] == -0.5);
    set("brightness", "0.5", "input");
    wait_until("the brightness arrives", || session.recipe()["looks"][1]["brightness"] == 0.5);
    session.settle();

    desk.write("snow.motex", studio.bytes("api/project"));
    desk.run("render snow.motex -o rendered.png");
    desk.run("blend ice.png clay.png --size 96 --mix cover --lie snow --hollows -0.5 --brightness 1,0.5 -o blend.png");
    assert!(crate::common::quality::difference(&desk.image("rendered.png"), &desk.image("blend.png")) < 1.0);
}

fn plain_images_get_estimated_maps_and_a_lamp() {
    let session = Session::at(Desk::new(), "bricks.png leaves.png --size 128", true);
    let browser = &session.browser;
    assert_eq!(browser.eval(VIEWS), "color masks");
    browser.click("#layout summary");
    browser.click("#estimate");
    session.wait_for("estimate", json!(true));
    session.settle();
    assert_eq!(browser.eval(VIEWS), "lit color normal roughness occlusion height masks");
    assert!(session.studio.get("api/state")["notes"].to_string().contains("are estimates"));
    browser.click("#export");
    let export = session.exported("blend.zip");
    assert_eq!(zip::ZipArchive::new(std::io::Cursor::new(export)).unwrap().len(), 5);
}
