//! In the page, no work is lost, errors are true, and strangers stay out.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::json;

use crate::common::browser::Browser;
use crate::common::studio::Studio;
use crate::link::Link;
use crate::session::{RIGHT, Session};

crate::tests!(
    an_export_outlasts_changes_and_a_removed_source_comes_back,
    two_tabs_share_their_work_and_it_survives_an_interrupt,
    two_uploads_of_one_name_give_a_command_that_works,
    errors_name_their_cause_and_go_with_it,
    a_forwarded_port_works,
    a_foreign_origin_gets_nowhere,
);

fn an_export_outlasts_changes_and_a_removed_source_comes_back() {
    let session = Session::open("ice.png clay.png --size 128");
    let Session { browser, desk, studio } = &session;
    browser.press("2");
    browser.drag("#stage", &[(-100, 0), (0, 0), (100, 0)]);
    session.wait_for_strokes(1);
    session.settle();
    let (recipe, picture) = (session.recipe(), session.reds(0, 0));
    browser.click("#sources li:nth-child(2) .more");
    browser.click("#sources li:nth-child(2) .remove");
    session.wait_for_strokes(0);
    session.settle();
    browser.click("#undo");
    session.wait_for_strokes(1);
    session.settle();
    assert_eq!((session.recipe(), session.reds(0, 0)), (recipe, picture));

    // The export has a layout to wait for, which the changes then give up.
    studio.edit(json!({ "width": 1500 }));
    studio.edit(json!({ "height": 500 }));
    desk.write("then.motex", studio.bytes("api/project"));
    browser.click("#export");
    browser.wait_for("$('#export').disabled || !$('#exported').hidden");
    browser.type_into("#puck", RIGHT);
    studio.edit(json!({ "width": 64 }));
    let export = session.downloaded("blend.png");
    desk.run("render then.motex -o then.png");
    assert!(desk.read("then.png") == export);
}

fn two_tabs_share_their_work_and_it_survives_an_interrupt() {
    let mut session = Session::open("ice.png clay.png --size 128");
    let other = Browser::open(&session.desk.path(""), false);
    other.visit(&session.studio.server().url);
    other.wait_for("$('#status').dataset.state === 'sharp'");
    for (count, (tab, x)) in (1..).zip([(&*session.browser, -100), (&other, 100), (&*session.browser, 0)]) {
        tab.press("2");
        tab.drag("#stage", &[(x, -50), (x, 50)]);
        session.wait_for_strokes(count);
    }
    session.settle();
    let (recipe, picture, port) =
        (session.recipe(), session.reds(100, 0), session.studio.server().port().to_owned());
    session.studio.server().interrupt();
    session.browser.wait_for("$('#error-text').textContent.includes('does not answer')");

    // The old page finds other sources on its port, and then its own again.
    session.studio =
        Link::Server(Studio::start(&session.desk, &format!("leaves.png bricks.png --size 64 --port {port}")));
    session.browser.wait_for("$('#sources .name')?.textContent === 'leaves.png' && $('#error').hidden");
    session.studio.server().interrupt();
    session.studio = Link::Server(Studio::start(&session.desk, &format!("untitled.motex --port {port}")));
    session.browser.wait_for("$('#sources .name')?.textContent === 'ice.png'");
    session.settle();
    assert_eq!((session.recipe(), session.reds(100, 0)), (recipe, picture));
}

fn two_uploads_of_one_name_give_a_command_that_works() {
    let session = Session::open("--size 96");
    for (count, (folder, sample)) in (1..).zip([("a", "ice.png"), ("b", "clay.png")]) {
        let name = format!("{folder}/it's $(one).png");
        session.desk.write(&name, session.desk.read(sample));
        session.browser.drop_files(&[session.desk.path(&name)]);
        session.browser.wait_for(&format!("$('#sources').children.length === {count}"));
    }
    session.browser.click("#output summary");
    session.fill("#name", "-it's $(two) v1.2");
    session.browser.click("#format [value=jpg]");
    session.browser.click("#divisor [value='2']");
    session.browser.click("#export");
    let export = session.exported("-it's $(two) v1.2.jpg");
    assert_eq!(image::load_from_memory_with_format(&export, image::ImageFormat::Jpeg).unwrap().width(), 48);
}

fn errors_name_their_cause_and_go_with_it() {
    let session = Session::open("ice.png clay.png --size 64");
    let (Session { browser, desk, .. }, before) = (&session, session.recipe());
    let name = if cfg!(windows) { "img src=x.png" } else { "<img src=x>.png" };
    desk.write(name, &desk.read("ice.png")[..900]);
    browser.drop_files(&[desk.path(name)]);
    browser.wait_for("!$('#error').hidden && /img src=x.*cut short/.test($('#error-text').textContent)");
    assert_eq!(session.recipe(), before);
    desk.write(name, desk.read("leaves.png"));
    browser.drop_files(&[desk.path(name)]);
    browser.wait_for(&format!("$('#sources li:nth-child(3) .name')?.textContent === '{name}' && !$('img[src=x]') && $('#error').hidden"));

    browser.click("#layout summary");
    browser.click("#sources .more");
    for (field, bad, words, good) in
        [("#width", "99999", "16 to 4096", "80"), ("#sources .scale", "10", "too small", "50")]
    {
        session.fill(field, bad);
        browser.wait_for(&format!("!$('#error').hidden && $('#error-text').textContent.includes('{words}')"));
        session.fill(field, good);
        browser.wait_for("$('#error').hidden");
    }
}

fn a_forwarded_port_works() {
    let mut session = Session::open("ice.png clay.png --size 64");
    let (entrance, exit) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), format!("127.0.0.1:{}", session.studio.server().port()));
    let url = format!("http://localhost:{}/", entrance.local_addr().unwrap().port());
    std::thread::spawn(move || {
        for (near, far) in
            entrance.incoming().flatten().filter_map(|near| Some((near, TcpStream::connect(&exit).ok()?)))
        {
            for (mut from, mut to) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)] {
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
        }
    });
    session.browser.visit(&url);
    session.settle();
    session.browser.click("#cover");
    session.wait_for("mix", json!("cover"));
}

fn a_foreign_origin_gets_nowhere() {
    let mut session = Session::open("ice.png --size 64");
    let other_site = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = other_site.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in other_site.incoming().flatten() {
            std::thread::spawn(move || {
                stream.read(&mut [0; 4096]).and_then(|_| {
                    stream.write_all(b"HTTP/1.0 200 OK\r\ncontent-type: text/html\r\n\r\nother")
                })
            });
        }
    });
    session.browser.visit(&format!("http://{address}/"));
    let (url, bytes) = (session.studio.server().url.clone(), session.desk.read("clay.png"));
    let upload = format!(
        "fetch('{url}api/sources?name=a.png', {{ method: 'POST', mode: 'no-cors', body: new Uint8Array({bytes:?}) }})"
    );
    assert_eq!(session.browser.eval(&format!("{upload}.then((answer) => answer.type)")), "opaque");
    assert_eq!(session.studio.get("api/state")["sources"].as_array().unwrap().len(), 1);
}
