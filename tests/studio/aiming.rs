//! That the tools do what the hand means, in any view.

use serde_json::{Value, json};

use crate::common::{Desk, wait_until};
use crate::session::Session;

crate::tests!(
    paint_lands_under_the_pointer_on_the_tilted_plane_and_on_the_sphere,
    a_drag_is_one_step_and_a_slider_remembers_the_others_proportions,
    a_palm_and_a_hidden_source_paint_nothing_and_a_plain_pen_paints_fully,
);

fn paint_lands_under_the_pointer_on_the_tilted_plane_and_on_the_sphere() {
    // A dark plateau and a white one, with a groove each, so that their surface lies well above the plane.
    let desk = Desk::new();
    for (folder, grey) in [("dark", 20), ("white", 250)] {
        let save = |map: &str, level: &dyn Fn(u32) -> u8| {
            let image = image::GrayImage::from_fn(128, 128, |x, _| [level(x)].into());
            image.save(desk.path(&format!("{folder}/a_{map}.png"))).unwrap();
        };
        save("color", &|_| grey);
        save("height", &|x| if x < 4 { 0 } else { 255 });
    }
    let session = Session::at(desk, "dark white", true);
    let browser = &session.browser;
    for edit in [json!({ "keep": 0 }), json!({ "weights": { "0": 100, "1": 0 } })] {
        session.studio.edit(edit);
    }
    browser.press("2");
    browser.eval("($('#radius').value = 0.04, $('#feather').value = 0, $('#tilt').value = 55, $('#tilt').dispatchEvent(new Event('input')))");
    for (count, (x, y)) in [(1, (60, 40)), (2, (-70, -50))] {
        session.settle();
        browser.drag("#stage", &[(x, y)]);
        session.wait_for_strokes(count);
        session.settle();
        let reds = session.reds(x, y);
        let bright: Vec<usize> = (0..576).filter(|&at| reds[at] > 128.0).collect();
        let mean = |place: fn(usize) -> usize| {
            bright.iter().map(|&at| place(at) as f64).sum::<f64>() / bright.len() as f64
        };
        let miss = (mean(|at| at % 24) - 11.5).hypot(mean(|at| at / 24) - 11.5);
        assert!(miss < 2.0, "stroke {count} is {miss} pixels off");
        browser.click("#sphere");
    }
}

fn a_drag_is_one_step_and_a_slider_remembers_the_others_proportions() {
    let session = Session::open("ice.png clay.png leaves.png --size 64");
    let (browser, slider) = (&session.browser, "#sources li:nth-child(1) [type=range].weight");
    let first = json!([20.0, 60.0, 20.0]);
    session.studio.edit(json!({ "weights": { "0": 20, "1": 60, "2": 20 } }));
    session.settle();
    let weights = || serde_json::from_value::<Vec<f64>>(session.recipe()["weights"].clone()).unwrap();

    browser.drag_slowly(slider, &[(-20, 0), (0, 0), (30, 0), (120, 0)]);
    wait_until("the slider is at its end", || weights()[0] == 100.0);
    session.settle();
    browser.drag(slider, &[(20, 0), (0, 0)]);
    wait_until("the slider is back", || weights()[0] < 60.0);
    assert!((weights()[1] / weights()[2] - 3.0).abs() < 0.01, "{:?}", weights());
    browser.click("#undo");
    browser.click("#undo");
    session.wait_for("weights", first);
}

fn a_palm_and_a_hidden_source_paint_nothing_and_a_plain_pen_paints_fully() {
    let session = Session::open("ice.png clay.png --size 128");
    let browser = &session.browser;
    // On AZERTY, this is the key for 2.
    browser.eval("dispatchEvent(new KeyboardEvent('keydown', { key: 'é', code: 'Digit2' }))");
    let point = |events: &str| {
        browser.eval(&format!(
            "[{events}].map(([name, pointerType]) => $('#stage').dispatchEvent(new PointerEvent(name, {{ bubbles: true, pointerId: 1, \
             pointerType, button: 0, pressure: 0.5, clientX: $('#stage').clientWidth / 2, clientY: 300 }})))"
        ))
    };
    let dab = "['pointerdown', 'pen'], ['pointerup', 'pen']";
    point("['pointermove', 'pen'], ['pointerdown', 'touch'], ['pointerup', 'touch']");
    point(dab);
    session.wait_for_strokes(1);
    session.settle();
    let strokes = session.recipe()["strokes"].clone();
    assert_eq!(
        (strokes.as_array().unwrap().len(), &strokes[0]["source"], &strokes[0]["pressures"]),
        (1, &json!(1), &Value::Null)
    );

    browser.click("#sources li:nth-child(2) .hide");
    browser.wait_for("$('#brush-hint').textContent.includes('is hidden')");
    point(dab);
    assert_eq!(browser.eval("$('#error').hidden && $('#cursor').hidden"), true);
}
