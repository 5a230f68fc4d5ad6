//! The picture and the controls.

use serde_json::json;

use crate::common::wait_until;
use crate::session::{ENTER, LEFT, RIGHT, SELECT_ALL, Session, TAB, UNDO};

crate::tests!(
    pixels_far_from_a_dab_do_not_change,
    the_eraser_opacity_and_the_masks,
    typed_weights_stay_and_the_pad_keeps_its_size,
    everything_works_from_the_keyboard,
    a_cancelled_resize_leaves_the_picture_as_it_was,
);

fn pixels_far_from_a_dab_do_not_change() {
    // Large enough that the hand is followed at a lower resolution.
    let session = Session::open("ice.png clay.png --size 600 --quality draft");
    let Session { browser, studio, .. } = &session;
    for mix in ["average", "cover"] {
        studio.edit(json!("clearPaint"));
        studio.edit(json!({ "mix": mix }));
        studio.edit(json!({ "weights": { "0": 70, "1": 30 } }));
        session.settle();
        browser.press("2");
        let mut far = vec![(-200, -200), (200, 30), (0, 220)];
        for (count, dab) in [(1, (-150, 100)), (2, (60, -100))] {
            let look = || far.iter().map(|&(x, y)| session.reds(x, y)).collect::<Vec<_>>();
            let (before, bare) = (look(), session.red(dab.0, dab.1));
            browser.hold("#stage", &[dab]);
            session.wait_for_strokes(count);
            wait_until("the dab shows", || session.red(dab.0, dab.1) > bare + 20.0);
            assert!(look() == before, "{mix}, while the button is down");
            browser.release();
            session.settle();
            assert!(look() == before, "{mix}, at rest");
            far.push((dab.0 + 35, dab.1));
        }
    }
}

fn the_eraser_opacity_and_the_masks() {
    let session = Session::open("ice.png clay.png --size 128");
    let browser = &session.browser;
    browser.drag("#pad", &[(0, 0), (-110, 0)]);
    session.wait_for("weights", json!([100.0, 0.0]));
    session.settle();
    let (bare, dab) = (session.reds(0, 0), |count: usize| {
        browser.drag("#stage", &[(0, 0)]);
        session.wait_for_strokes(count);
        session.settle();
        session.red(0, 0)
    });
    let ice = session.red(0, 0);
    browser.click("#sources li:nth-child(2) .pick");
    browser.type_into("#opacity", &LEFT.repeat(10));
    let half = dab(1);
    browser.type_into("#opacity", &RIGHT.repeat(10));
    let clay = dab(2);
    assert!(clay > ice + 100.0 && (half - 0.5 * (ice + clay)).abs() < 25.0, "{ice} {half} {clay}");

    // The first source's tint is orange, and the second's blue.
    browser.click("#views [value=masks]");
    wait_until("the masks show", || session.red(0, 0) < 90.0 && session.red(200, 200) > 120.0);
    browser.press("mx]]]]]]");
    dab(3);
    assert_eq!(session.reds(0, 0), bare);
    for (control, count) in [("#undo", 2), ("#undo", 1), ("#redo", 2), ("#clear", 0), ("#undo", 2)] {
        browser.click(control);
        session.wait_for_strokes(count);
        session.settle();
    }
    assert_eq!(session.red(0, 0), clay);
}

fn typed_weights_stay_and_the_pad_keeps_its_size() {
    let session = Session::open("ice.png clay.png leaves.png --size 64");
    let field = |row: usize| format!("#sources li:nth-child({row}) .percent input");
    for weights in [[50.0, 30.0, 20.0], [10.0, 10.0, 80.0], [10.0, 65.5, 24.5]] {
        for (row, weight) in (1..).zip(weights) {
            session.browser.type_into(&field(row), &format!("{SELECT_ALL}{weight}{TAB}"));
        }
        session.wait_for("weights", json!(weights));
    }
    let is_roomy = "$('#pad').clientHeight >= 160 && $('#export').getBoundingClientRect().bottom <= innerHeight && innerHeight === 625";
    assert_eq!(session.browser.eval(is_roomy), true);
}

fn everything_works_from_the_keyboard() {
    let session = Session::open("ice.png clay.png --size 128");
    let browser = &session.browser;
    browser.type_into("#puck", &RIGHT.repeat(5));
    session.wait_for("weights", json!([30.0, 70.0]));
    browser.type_into("#sources input[type=range]", LEFT);
    session.wait_for("weights", json!([29.0, 71.0]));
    browser.type_into("#layout summary", ENTER);
    session.fill("#height", "96");
    session.wait_for("height", json!(96));
    session.settle();
    // Straight after Enter in a field.
    browser.press(&format!("1]{RIGHT} {RIGHT} "));
    session.wait_for_strokes(2);
    browser.type_into("#stage", UNDO);
    session.wait_for_strokes(1);
    browser.press("ntz");
    wait_until("there is a new seed", || session.recipe()["seed"] != 0);
    session.settle();
    assert_eq!(session.extent(), json!([256, 192]));
    // At 100 %, where no filter rounds a pixel by its place on the screen.
    let before = session.reds(0, 0);
    browser.press("h");
    browser.drag("#stage", &[(0, 0), (40, 32)]);
    wait_until("it is panned", || session.reds(40, 32) == before);
    browser.press("++");
    wait_until("it is zoomed", || session.extent() == json!([400, 300]));
}

fn a_cancelled_resize_leaves_the_picture_as_it_was() {
    let session = Session::open("ice.png clay.png --size 96x128 --quality best");
    let before = (session.extent(), session.reds(0, 0));
    session.browser.click("#layout summary");
    session.fill("#width", "4096");
    session.fill("#height", "3000");
    session.wait_for("height", json!(3000));
    session.browser.wait_for("!$('#busy').hidden && ($('#cancel').click(), true)");
    session.browser.wait_for("$('#height').value === '128'");
    session.settle();
    // The first change may have been finished before the second came.
    if session.recipe()["width"] == 4096 {
        assert!(session.extent()[0].as_f64().unwrap() > 30.0 * session.extent()[1].as_f64().unwrap());
    } else {
        assert_eq!((session.extent(), session.reds(0, 0)), before);
    }
}
