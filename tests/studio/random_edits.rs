//! Seeded sequences of edits, cancels, undos, saves and restarts. Nothing that was made may change unasked.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::common::drawing::{Pebbles, bond, draw};
use crate::common::studio::Studio;
use crate::common::{Desk, to_texture, wait_until};
use crate::sources::{drop_file, post};

crate::tests!(undo_and_reopening_show_what_was_shown_and_an_edit_changes_only_what_it_names);

const FILES: [&str; 5] = ["wide.png", "narrow.png", "pebbles.png", "ice.png", "clay.png"];

/// What the artist has seen of one step.
#[derive(Clone)]
struct Seen {
    recipe: Value,
    picture: Option<Vec<u8>>,
}

struct Artist {
    desk: Desk,
    studio: Studio,
    rng: Rng,
    /// All that undo and redo can reach.
    steps: Vec<Seen>,
    at: usize,
}

impl Artist {
    fn new(seed: u64) -> Self {
        let (desk, mut rng) = (Desk::new(), Rng::with_seed(seed));
        let drawn =
            [draw(128, 0.1, bond(3.0, 6.0)), draw(128, 0.9, bond(5.0, 10.0)), Pebbles::ORANGE.draw(128)];
        drawn.iter().zip(FILES).for_each(|(image, name)| to_texture(image).save(desk.path(name)).unwrap());
        let (first, second) = if seed.is_multiple_of(2) { (0, 1) } else { (rng.usize(..5), rng.usize(..5)) };
        let studio = Studio::start(
            &desk,
            &format!("work.motex {} {} --size 128 --quality draft", FILES[first], FILES[second]),
        );
        let mut artist = Self { desk, studio, rng, steps: Vec::new(), at: 0 };
        artist.steps.push(Seen { recipe: artist.recipe(), picture: None });
        artist
    }

    fn recipe(&self) -> Value {
        self.studio.get("api/state")["recipe"].clone()
    }

    /// A step that was seen before must look the same.
    fn look(&mut self) -> Vec<u8> {
        let picture = self.studio.bytes("api/view?view=color&detail=exact");
        assert_eq!(self.recipe(), self.steps[self.at].recipe);
        assert!(*self.steps[self.at].picture.get_or_insert(picture.clone()) == picture, "another picture");
        picture
    }

    /// Notes the step that a change has made, if it made one. Returns the keys of the recipe that differ.
    fn note(&mut self, revision: &Value) -> BTreeSet<String> {
        let (before, recipe) = (self.steps[self.at].recipe.clone(), self.recipe());
        if self.revision() != *revision {
            self.steps.truncate(self.at + 1);
            self.steps.push(Seen { recipe: recipe.clone(), picture: None });
            self.at += 1;
        }
        recipe
            .as_object()
            .unwrap()
            .iter()
            .filter(|(key, value)| before[key] != **value)
            .map(|(key, _)| key.clone())
            .collect()
    }

    fn revision(&self) -> Value {
        self.studio.get("api/brief")["revision"].clone()
    }

    /// Beside the `named` keys, only a source's waiting may end or begin. An edit that is refused changes nothing.
    fn edit(&mut self, edit: Value, named: &[&str]) {
        let (revision, before) = (self.revision(), self.recipe());
        let (status, answer) = self.studio.post("api/edit", &json!({ "edit": edit }));
        let (answer, changed) = (String::from_utf8_lossy(&answer), self.note(&revision));
        assert!(
            status == 200
                || changed.is_empty() && (answer.contains("hidden") || answer.contains("must show")),
            "{edit}: {answer}"
        );
        let looks = |recipe: &Value| {
            recipe["looks"].to_string().replace(r#""isWaiting":true"#, r#""isWaiting":false"#)
        };
        let is_named = |key: &String| {
            named.contains(&key.as_str()) || key == "looks" && looks(&before) == looks(&self.recipe())
        };
        assert!(changed.iter().all(is_named), "{edit} changed {changed:?}");
    }

    fn source(&mut self) -> Value {
        let sources = self.recipe()["sources"].as_array().unwrap().clone();
        self.rng.choice(sources).unwrap()
    }

    fn weigh(&mut self) {
        let sources = self.recipe()["sources"].as_array().unwrap().clone();
        let sure = self.rng.usize(..sources.len());
        let weight = |(place, id): (usize, &Value)| {
            (id.to_string(), json!(if place == sure || self.rng.bool() { self.rng.u8(1..100) } else { 0 }))
        };
        let weights: serde_json::Map<_, _> = sources.iter().enumerate().map(weight).collect();
        self.edit(json!({ "weights": weights }), &["weights"]);
    }

    /// Even a new source's first stroke changes nothing far from it.
    fn paint(&mut self) {
        let (before, source, width) =
            (self.look(), self.source(), self.recipe()["width"].as_u64().unwrap() as usize);
        let points = [[0.4, 0.25], [self.rng.f32(), 0.25]];
        self.edit(
            json!({ "stroke": { "source": source, "radius": 0.06, "softness": 0.5, "points": points } }),
            &["strokes"],
        );
        let (after, far) = (self.look(), 4 * width * 84..4 * width * 108);
        let worst = before[far.clone()].iter().zip(&after[far]).map(|(a, b)| a.abs_diff(*b)).max();
        assert!(worst <= Some(1), "a stroke of {source} changed pixels far away by {worst:?}");
    }

    fn add(&mut self) {
        let (before, revision, count) =
            (self.look(), self.revision(), self.recipe()["sources"].as_array().unwrap().len());
        if count < 4 {
            drop_file(&self.studio, &self.desk, FILES[self.rng.usize(..5)], "");
            self.note(&revision);
            assert!(count == 1 || self.look() == before, "a new source changed the picture");
        }
    }

    fn replace_or_remove(&mut self) {
        let (revision, source) = (self.revision(), self.source());
        if self.recipe()["sources"].as_array().unwrap().len() > 2 {
            self.studio.edit(json!({ "remove": source }));
        } else {
            drop_file(&self.studio, &self.desk, FILES[self.rng.usize(..5)], &format!("?replace={source}"));
        }
        let changed = self.note(&revision);
        assert!(
            ["seed", "mix", "width", "height", "softness"].iter().all(|key| !changed.contains(*key)),
            "{changed:?}"
        );
    }

    fn lay_anew(&mut self) {
        match self.rng.u8(..5) {
            0 => self
                .edit(json!({ "mix": if self.rng.clone().bool() { "cover" } else { "average" } }), &["mix"]),
            1 => self.edit(json!({ "width": 96 + 32 * self.rng.clone().u32(..3) }), &["width", "size"]),
            2 => {
                let kept = Some(self.source()).filter(|_| self.rng.bool());
                self.edit(json!({ "keep": kept }), &["keep"]);
            }
            _ => self.edit(json!({ "seed": self.rng.clone().u32(..) }), &["seed"]),
        }
    }

    /// A change whose layers are never made, as Cancel or a stopped server leaves it.
    fn cancel(&mut self) {
        let before = self.look();
        if self.rng.bool() {
            self.weigh()
        } else {
            self.lay_anew()
        }
        let revision = self.revision();
        assert_eq!(self.studio.request("POST", "api/cancel", &[], &[]).0, 200);
        post(&self.studio, "api/go-back", &[]);
        self.note(&revision);
        assert!(self.revision() == revision || self.look() == before, "cancelling changed the picture");
    }

    fn travel(&mut self) {
        for _ in 0..self.rng.u8(1..12) {
            if self.rng.u8(..3) == 0 && self.at + 1 < self.steps.len() {
                post(&self.studio, "api/redo", &[]);
                self.at += 1;
            } else if self.at > 0 {
                post(&self.studio, "api/undo", &[]);
                self.at -= 1;
            }
        }
        self.look();
    }

    /// As a pinch does.
    fn begin_a_stroke_and_take_it_back(&mut self) {
        let stroke =
            json!({ "stroke": { "source": null, "radius": 0.1, "softness": 0.5, "points": [[0.5, 0.5]] } });
        let step = self.rng.u32(..).to_string();
        for edit in [stroke, json!("nothing")] {
            assert_eq!(self.studio.post("api/edit", &json!({ "edit": edit, "step": step })).0, 200);
        }
        assert_eq!(self.studio.get("api/brief")["canRedo"], self.at + 1 < self.steps.len());
    }

    /// The server is killed as soon as it says "saved", whether or not the layers are made.
    fn restart(&mut self) {
        wait_until("it is saved", || self.studio.get("api/brief")["project"]["isSaved"] == true);
        self.desk.write("copy.motex", self.desk.read("work.motex"));
        let picture = self.look();
        // Another one takes the server's place first, so that nothing writes the file any more.
        self.studio = Studio::start(&self.desk, "other.motex");
        self.desk.write("work.motex", self.desk.read("copy.motex"));
        self.studio = Studio::start(&self.desk, "work.motex");
        (self.steps, self.at) = (vec![Seen { recipe: self.recipe(), picture: Some(picture) }], 0);
        self.look();
    }
}

/// `MOTEX_SESSIONS` asks for more of them.
fn undo_and_reopening_show_what_was_shown_and_an_edit_changes_only_what_it_names() {
    for seed in 0..std::env::var("MOTEX_SESSIONS").map_or(6, |count| count.parse().unwrap()) {
        let mut artist = Artist::new(seed);
        for step in 0..40 {
            let action = artist.rng.u8(..16);
            let _place = Place { seed, step, action };
            match action {
                0..3 => artist.weigh(),
                3..5 => artist.paint(),
                5..7 => artist.add(),
                7 => artist.replace_or_remove(),
                8 => artist.lay_anew(),
                9 => artist.cancel(),
                10..12 => artist.travel(),
                12 => artist.begin_a_stroke_and_take_it_back(),
                13 => artist.restart(),
                _ => {
                    let look =
                        json!({ "brightness": 0.5 + artist.rng.f32(), "isHidden": artist.rng.u8(..4) == 0 });
                    let source = artist.source();
                    artist.edit(json!({ "change": { "source": source, "look": look } }), &["looks"]);
                }
            }
            if artist.rng.bool() {
                artist.look();
            }
        }
    }
}

/// Says where a sequence failed.
#[derive(Debug)]
#[expect(dead_code, reason = "only printed")]
struct Place {
    seed: u64,
    step: u32,
    action: u8,
}

impl Drop for Place {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("at {self:?}");
        }
    }
}
