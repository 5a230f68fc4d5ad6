//! The session's state, as the page takes it.

use serde_json::{Value, json};

use super::limits::{LARGEST_SIDE, MOST_SOURCES};
use super::session::{MOST_DROP_BYTES, MOST_IMAGE_BYTES, Session};
use super::view::TINTS;
use crate::choice::Choice;
use crate::job::SourceOptions;
use crate::memo::lock;
use crate::project::{Recipe, Source, SourceState};
use crate::texture::formats;
use crate::{Export, MIN_SIDE};

impl Session {
    pub fn describe(&self, with_strokes: bool) -> Value {
        let history = lock(&self.history);
        let (mut recipe, revision) = (history.recipe.clone(), history.revision);
        let (can_undo, can_redo) = (history.can_undo(), history.can_redo());
        drop(history);
        let (store, strokes) = (lock(&self.store).clone(), recipe.strokes.len());
        let in_use = store.all().filter(|source| recipe.sources.contains(&source.id));
        let names: Vec<_> = in_use.map(|source| source.file.name.clone()).collect();
        let project = self.saver.as_ref().map(|saver| saver.describe(&recipe, revision));
        recipe.strokes.retain(|_| with_strokes);
        json!({
            "session": self.id,
            "revision": revision,
            "recipe": describe_recipe(&recipe),
            "strokes": strokes,
            "sources": store.all().map(describe_source).collect::<Value>(),
            "canUndo": can_undo,
            "canRedo": can_redo,
            "project": project,
            "notes": self.jobs.notes(&names),
            "notice": *lock(&self.notice),
            "tints": TINTS,
            "formats": describe_formats(),
            "limits": {
                "uploadBytes": MOST_IMAGE_BYTES,
                "dropBytes": MOST_DROP_BYTES,
                "sources": MOST_SOURCES,
                "leastSide": MIN_SIDE,
                "mostSide": LARGEST_SIDE,
            },
        })
    }
}

/// The job's settings, with sources by their identifiers.
fn describe_recipe(recipe: &Recipe) -> Value {
    let look = |(options, state): (&SourceOptions, &SourceState)| {
        let mut look = options.values();
        look.extend([
            ("isHidden".into(), state.is_hidden.into()),
            ("isWaiting".into(), state.is_waiting.into()),
        ]);
        Value::from(look)
    };
    let (job, (width, height)) = (&recipe.job, recipe.size());
    let mut described = Value::from(job.values());
    for (name, value) in [
        ("sources", json!(recipe.sources)),
        ("scales", job.sources.iter().map(|source| source.scale.unwrap_or(1.0)).collect()),
        ("looks", job.sources.iter().zip(&recipe.states).map(look).collect()),
        ("lyings", job.sources.iter().map(|source| json!(source.lying.values())).collect()),
        ("keep", json!(job.keep.map(|place| recipe.sources[place]))),
        ("isVaried", (!recipe.varied.is_empty()).into()),
        ("width", width.into()),
        ("height", height.into()),
        ("strokes", json!(recipe.strokes)),
        ("export", json!(recipe.export)),
    ] {
        described[name] = value;
    }
    described
}

fn describe_source(source: &Source) -> Value {
    let Source { id, file, sides: [width, height], maps, notes, .. } = source;
    json!({ "id": id, "name": file.name, "width": width, "height": height, "isMaterial": file.is_material, "maps": maps, "notes": notes })
}

/// What the page may send, and what it may ask for.
fn describe_formats() -> Value {
    let choice = |value: &str, title: &str| json!({ "value": value, "title": title });
    json!({
        "endings": formats::read_endings().chain(["zip"]).collect::<Value>(),
        "written": formats::written().map(|format| choice(format.ending, format.name)).collect::<Value>(),
        "presets": Export::ALL.iter().map(|&preset| choice(preset.word(), title(preset))).collect::<Value>(),
    })
}

/// As people know it.
fn title(preset: Export) -> &'static str {
    match preset {
        Export::Gltf => "glTF",
        Export::Unreal => "Unreal",
        Export::Unity => "Unity",
        Export::Terrain3d => "Terrain3D",
    }
}
