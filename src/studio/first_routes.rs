//! The routes of release 1, which the page no longer calls but programs may. Each takes a whole recipe,
//! and the exact picture is that of `motex blend`.

use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Result, ensure};
use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Path, Query};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};

use super::brush::Canvas;
use super::project::Project;
use super::recipe::{Look, Recipe};
use super::requests::{Answer, Shared, whole_body, work};
use super::source_store::SourceFile;
use super::state::{Download, MOST_IMAGE_BYTES, State};
use super::view::Detail;
use super::{export, preview};
use crate::frontend::choices::Quality;
use crate::frontend::{name_of, shell};
use crate::memo::lock;
use crate::{Depth, Texture, Weights};

pub fn router() -> Router<std::sync::Arc<State>> {
    Router::new()
        .route("/api/sources", post(upload).layer(DefaultBodyLimit::max(MOST_IMAGE_BYTES)))
        .route("/api/sources/{id}", delete(remove))
        .route("/api/preview", post(rough_picture))
        .route(
            "/api/exact",
            post(|state, Json(recipe)| {
                work(state, |state| Ok(pixels(&exact(state, &accept(state, recipe)?)?.0)))
            }),
        )
        .route("/api/export", post(export))
}

#[derive(Deserialize)]
struct Upload {
    name: String,
}

async fn upload(
    state: Shared,
    Query(Upload { name }): Query<Upload>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<()> {
    let bytes = whole_body(body, MOST_IMAGE_BYTES)?;
    work(state, move |state| {
        state.add(
            SourceFile { name, bytes, is_material: false, is_sized_by_first_map: false, path: None },
            None,
        )
    })
    .await
}

async fn remove(state: Shared, Path(id): Path<u32>) -> Answer<()> {
    let remove = move |recipe: &mut Recipe| {
        recipe
            .sources
            .iter()
            .position(|&other| other == id)
            .into_iter()
            .for_each(|place| recipe.remove(place));
        Ok(())
    };
    work(state, move |state| state.change(None, remove).map(|()| lock(&state.store).discard(id))).await
}

fn accept(state: &State, given: Recipe) -> Result<Project> {
    let Recipe { sources, weights, strokes, width, height, seed, .. } = given;
    let (scales, quality) = (vec![1.0; sources.len()], lock(&state.history).recipe.quality);
    let looks = vec![Look::default(); sources.len()];
    let recipe = Recipe {
        sources,
        weights,
        scales,
        looks,
        strokes,
        width,
        height,
        seed,
        quality,
        ..Recipe::default()
    };
    recipe.check()?;
    state.project_of(recipe)
}

fn pixels(picture: &Texture) -> Response {
    ([("x-width", picture.width().to_string())], picture.to_rgba8()).into_response()
}

async fn rough_picture(state: Shared, Json(recipe): Json<Recipe>) -> Answer<Response> {
    work(state, move |state| {
        let project = accept(state, recipe)?;
        state.jobs.refining.cancel();
        state.change(Some("preview".into()), |recipe| {
            recipe.clone_from(&project.recipe);
            Ok(())
        })?;
        let cancel = state.jobs.synthesis.take(project.recipe.setup());
        let preview = state.jobs.preview(&project, &cancel)?;
        Ok(pixels(preview.picture(&project.recipe, Detail::Rough.size(&project), &cancel)?.main()))
    })
    .await
}

/// The picture, and its masks if anything is painted.
fn exact(state: &State, project: &Project) -> Result<(Texture, Vec<Texture>)> {
    let (recipe, size) = (&project.recipe, Detail::Rough.size(project));
    let planes = preview::painting(recipe, &Canvas::default().coats(recipe, size)).planes(size);
    let masks: Vec<_> =
        planes.iter().filter(|_| recipe.is_painted()).map(|plane| export::mask(plane)).collect();
    let weights =
        if masks.is_empty() { Weights::new(recipe.weights.clone())? } else { Weights::masks(masks.clone()) };
    let cancel = state.jobs.refining.take(fingerprint(recipe)?);
    Ok((
        preview::synthesizer(project, state.jobs.settings.clone())?.cancellable(cancel).blend(&weights)?,
        masks,
    ))
}

fn fingerprint(recipe: &Recipe) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    serde_json::to_string(recipe)?.hash(&mut hasher);
    Ok(hasher.finish())
}

async fn export(state: Shared, Json(recipe): Json<Recipe>) -> Answer<Json<Value>> {
    work(state, move |state| {
        let project = accept(state, recipe)?;
        ensure!(
            !project.is_material(),
            "this route exports images; export a material from the page, or with motex render"
        );
        let (Recipe { weights, width, height, seed, quality, .. }, (picture, masks)) =
            (&project.recipe, exact(state, &project)?);
        let stem = format!("blend-{:06x}", fingerprint(&project.recipe)? >> 40);
        let output = format!("{stem}.{}", if picture.depth() == Depth::Float { "exr" } else { "png" });
        let mask_names: Vec<_> = (0..masks.len()).map(|index| format!("{stem}-mask{index}.png")).collect();
        let (mut downloads, mut command) = (Vec::new(), String::from("motex blend"));
        for (name, texture) in
            [&output].into_iter().chain(&mask_names).zip([&picture].into_iter().chain(&masks))
        {
            downloads.push(Download { name: name.clone(), bytes: texture.encode(name)?.into() });
        }
        for source in &project.sources {
            let SourceFile { name, bytes, path, .. } = &source.file;
            command += &format!(" {}", shell::quoted(path.as_ref().unwrap_or(name)));
            downloads.extend(
                (source.is_renamed && path.is_none())
                    .then(|| Download { name: name.clone(), bytes: bytes.clone() }),
            );
        }
        let (flag, values) = if masks.is_empty() {
            ("--weights", weights.iter().map(f64::to_string).collect())
        } else {
            ("--masks", mask_names)
        };
        let quality = if *quality == Quality::Normal {
            String::new()
        } else {
            format!(" --quality {}", name_of(quality))
        };
        command += &format!(
            " {flag} {} --size {width}x{height} --seed {seed}{quality}{} -o {output}",
            values.join(","),
            state.backend_flag()
        );
        Ok(Json(json!({ "command": command, "files": state.offer(downloads) })))
    })
    .await
}
