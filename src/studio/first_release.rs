//! The messages of release 1. Each has a whole recipe, and the exact picture is that of `motex blend`.

use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::limits;
use super::message::{Reply, WholeRecipe};
use super::session::{Download, Session};
use super::view::Detail;
use crate::choice::Choice;
use crate::frontend::shell;
use crate::job::Job;
use crate::memo::lock;
use crate::project::{Canvas, Project, Recipe, SourceFile, SourceState, Stroke, export};
use crate::synthesis::Painting;
use crate::{Cancel, Depth, Quality, Texture, Weights};

pub fn discard(session: &Session, id: u32) -> Result<()> {
    session.change(None, |recipe| {
        recipe.place_of(id).into_iter().for_each(|place| recipe.remove(place));
        Ok(())
    })?;
    lock(&session.store).discard(id);
    Ok(())
}

fn accept(session: &Session, given: WholeRecipe) -> Result<Project> {
    let WholeRecipe { sources, weights, strokes, width, height, seed } = given;
    let (usual, quality) = (Recipe::default(), lock(&session.history).recipe.job.quality);
    let size = Some((width.unwrap_or(usual.size().0), height.unwrap_or(usual.size().1)));
    let job = Job { weights, size, seed, quality, ..Job::new(sources.len()) };
    let strokes = strokes.iter().map(|stroke| Stroke { area: size, ..(**stroke).clone() }.into()).collect();
    let states = (0..sources.len()).map(SourceState::new).collect();
    let recipe = Recipe { job, states, sources, strokes, ..usual.clone() };
    limits::check(&recipe, &usual)?;
    recipe.check()?;
    session.project_of(recipe)
}

fn pixels(picture: &Texture) -> Reply {
    Reply::Picture { pixels: picture.to_rgba8(), width: picture.width() }
}

pub fn rough_picture(session: &Session, recipe: WholeRecipe) -> Result<Reply> {
    let mut project = accept(session, recipe)?;
    session.jobs.refining.cancel();
    session.with_history(|history| {
        let (recipe, last) = (&mut project.recipe, &history.recipe);
        // Its sliders' ends were those of the one layout.
        recipe.drawing.shows_walls_alone = false;
        if recipe.can_share_layout(last) && recipe.states == last.states && recipe.drawing == last.drawing {
            recipe.share_layout(last);
        }
        history.put(Some("preview".into()), recipe.clone());
    });
    let shown = session
        .jobs
        .shown(&project.cancellable(session.jobs.synthesis.take(project.recipe.layout.clone())))?;
    Ok(pixels(shown.roughly(Detail::Rough.size(&project), Cancel::new()).result()?.main()))
}

pub fn exact_picture(session: &Session, recipe: WholeRecipe) -> Result<Reply> {
    Ok(pixels(&exact(session, &accept(session, recipe)?)?.0))
}

/// The picture, and its masks if anything is painted.
fn exact(session: &Session, project: &Project) -> Result<(Texture, Vec<Texture>)> {
    let (recipe, size) = (&project.recipe, Detail::Rough.size(project));
    let coats = Canvas::default().coats(recipe, size);
    let planes = Painting { ground: recipe.ground(size)?, coats: &coats }.planes(size);
    let masks: Vec<_> =
        planes.iter().filter(|_| recipe.is_painted()).map(|plane| export::mask(plane, plane.size)).collect();
    let weights = if masks.is_empty() {
        Weights::new(recipe.job.weights.clone())?
    } else {
        Weights::masks(masks.clone())
    };
    let cancel = session.jobs.refining.take(fingerprint(recipe)?);
    Ok((project.cancellable(cancel).synthesizer()?.blend(&weights)?, masks))
}

fn fingerprint(recipe: &Recipe) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    serde_json::to_string(recipe)?.hash(&mut hasher);
    Ok(hasher.finish())
}

pub fn export(session: &Session, recipe: WholeRecipe) -> Result<Value> {
    let project = accept(session, recipe)?;
    ensure!(
        !project.is_material(),
        "this route exports images; export a material from the page, or with motex render"
    );
    let (Job { weights, seed, quality, .. }, (width, height)) = (&project.recipe.job, project.recipe.size());
    let (picture, masks) = exact(session, &project)?;
    let stem = format!("blend-{:06x}", fingerprint(&project.recipe)? >> 40);
    let output = format!("{stem}.{}", if picture.depth() == Depth::Float { "exr" } else { "png" });
    let mask_names: Vec<_> = (0..masks.len()).map(|index| format!("{stem}-mask{index}.png")).collect();
    let (mut downloads, mut command) = (Vec::new(), String::from("motex blend"));
    for (name, texture) in [&output].into_iter().chain(&mask_names).zip([&picture].into_iter().chain(&masks))
    {
        downloads.push(Download { name: name.clone(), bytes: texture.encode(name)?.into() });
    }
    for source in &project.sources {
        let SourceFile { name, bytes, path, is_renamed, .. } = &source.file;
        command += &format!(" {}", shell::quoted(path.as_ref().unwrap_or(name)));
        downloads.extend(
            (*is_renamed && path.is_none()).then(|| Download { name: name.clone(), bytes: bytes.clone() }),
        );
    }
    let (flag, values) = if masks.is_empty() {
        ("--weights", weights.iter().map(f64::to_string).collect())
    } else {
        ("--masks", mask_names)
    };
    let quality =
        if *quality == Quality::Normal { String::new() } else { format!(" --quality {}", quality.word()) };
    command += &format!(
        " {flag} {} --size {width}x{height} --seed {seed}{quality}{} -o {output}",
        values.join(","),
        session.backend_flag()
    );
    Ok(json!({ "command": command, "files": session.offer(downloads) }))
}
