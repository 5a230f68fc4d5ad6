//! Fingers, pens, other keyboards, the lamp, and a server that has gone.

use serde_json::json;

use crate::common::{Desk, wait_until};
use crate::session::{RIGHT, Session};

crate::tests!(
    two_fingers_pan_and_zoom_and_one_paints,
    a_pen_has_pressure_and_an_eraser_and_any_keyboard_undoes,
    the_lamp_lets_strokes_through_and_the_relief_casts_shadows,
    without_the_server_nothing_is_accepted_and_the_links_stay_in_reach,
);

fn two_fingers_pan_and_zoom_and_one_paints() {
    let session = Session::open("ice.png clay.png --size 128");
    let browser = &session.browser;
    browser.press("2z");
    // The first finger has begun a stroke before the second lands.
    browser.touch(&[&[(500, 300)], &[(480, 300)], &[(480, 300), (560, 300)], &[(440, 300), (600, 300)]]);
    wait_until("it is zoomed", || session.extent() == json!([256, 256]));
    session.settle();
    let state = session.studio.get("api/brief");
    assert_eq!((&state["strokes"], &state["canUndo"]), (&json!(0), &json!(false)));
    browser.touch(&[&[(500, 300)], &[(540, 320)]]);
    session.wait_for_strokes(1);
}

fn a_pen_has_pressure_and_an_eraser_and_any_keyboard_undoes() {
    let session = Session::open("ice.png clay.png --size 128");
    let browser = &session.browser;
    session.studio.edit(json!({ "weights": { "0": 100, "1": 0 } }));
    session.settle();
    browser.press("2");
    let (bare, mut count) = (session.reds(0, 0), 0);
    let mut dab = |button: u8, pressure: f32| {
        browser.eval(&format!(
            "['pointerdown', 'pointerup'].map((name) => $('#stage').dispatchEvent(new PointerEvent(name, {{ pointerId: 1, pointerType: 'pen', \
             button: {button}, pressure: {pressure}, clientX: $('#stage').clientWidth / 2, clientY: 44 + $('#stage').clientHeight / 2 }})))"
        ));
        count += 1;
        session.wait_for_strokes(count);
        session.settle();
        session.red(28, 0)
    };
    let (light, firm) = (dab(0, 0.1), dab(0, 1.0));
    dab(5, 1.0);
    assert!(
        firm > light + 50.0 && session.reds(0, 0).iter().zip(&bare).all(|(a, b)| (a - b).abs() < 8.0),
        "{light}, {firm}"
    );
    browser.eval("dispatchEvent(new KeyboardEvent('keydown', { key: 'я', code: 'KeyZ', ctrlKey: true }))");
    session.wait_for_strokes(2);
}

fn the_lamp_lets_strokes_through_and_the_relief_casts_shadows() {
    // A grey floor with a ridge down its middle, and no normals.
    let desk = Desk::new();
    for folder in ["ridge", "other"] {
        image::GrayImage::from_pixel(128, 128, [160].into())
            .save(desk.path(&format!("{folder}/a_color.png")))
            .unwrap();
        image::GrayImage::from_fn(128, 128, |x, _| [if (56..64).contains(&x) { 255 } else { 0 }].into())
            .save(desk.path(&format!("{folder}/a_height.png")))
            .unwrap();
    }
    image::GrayImage::from_pixel(128, 128, [99].into()).save(desk.path("other/a_roughness.png")).unwrap();
    let session = Session::at(desk, "ridge other", true);
    let browser = &session.browser;
    for edit in [json!({ "mix": "cover" }), json!({ "keep": 0 }), json!({ "weights": { "0": 100, "1": 0 } })]
    {
        session.studio.edit(edit);
    }
    session.settle();
    browser.wait_for("$('#note-list').textContent.includes('ridge has no roughness map')");
    let set = |slider: &str, value: f32| {
        browser.eval(&format!(
            "($('#{slider}').value = {value}, $('#{slider}').dispatchEvent(new Event('input')))"
        ))
    };
    set("sun", 0.08);
    wait_until("a shadow lies beside the ridge", || session.red(14, -190) < 0.9 * session.red(110, -190));
    assert!(session.red(255, -255) > 0.0);
    set("tilt", 50.0);
    wait_until("the plane tilts", || session.red(255, -255) == 0.0 && session.red(0, 60) > 0.0);
    set("tilt", 0.0);
    browser.press("2");
    browser.drag("#light", &[(0, 0), (30, 30)]);
    session.wait_for_strokes(1);
}

fn without_the_server_nothing_is_accepted_and_the_links_stay_in_reach() {
    let mut session = Session::open("ice.png clay.png --size 64");
    session.browser.type_into("#puck", RIGHT);
    session.browser.click("#export");
    session.browser.wait_for("!$('#exported').hidden && $('#project').dataset.state === 'saved'");
    session.browser.press("2");
    session.studio.server().interrupt();
    session.browser.wait_for("$('#project').dataset.state === 'saved, offline' && $('aside').inert");
    session.browser.drag("#stage", &[(0, 0), (30, 30)]);
    let is_clear = "$('#error').getBoundingClientRect().right < $('#exported').getBoundingClientRect().left";
    assert_eq!(
        session.browser.eval(&format!("[$('#project').dataset.state, $('#cursor').hidden, {is_clear}]")),
        json!(["saved, offline", true, true])
    );
}
