//! What a session does with each message.

use std::io::Cursor;

use anyhow::{Result, ensure};
use bytes::Bytes;
use serde_json::{Value, json};

use super::editing::Edit;
use super::history::History;
use super::message::{Message, Reply};
use super::session::{Download, Session};
use super::view::{self, Detail};
use super::{first_release, import};
use crate::frontend::shell;
use crate::memo::lock;
use crate::project::{ImageFile, Shown, SourceFile, Stroke, export};
use crate::{Cancel, Texture};

/// A splat map has a channel for so many sources.
const SPLAT_CHANNELS: usize = 4;

impl Session {
    /// Takes as long as the work does. Other threads may send more meanwhile, such as [`Message::Cancel`].
    pub fn handle(&self, message: Message) -> Result<Reply> {
        let described = |()| Reply::Json(self.describe(false));
        let travel = |way: fn(&mut History)| {
            self.with_history(way);
            Ok(described(()))
        };
        match message {
            Message::Describe { with_strokes } => Ok(Reply::Json(self.describe(with_strokes))),
            Message::Edit { step, edit } => self.edit(step, edit).map(described),
            Message::Undo => travel(History::undo),
            Message::Redo => travel(History::redo),
            Message::Drop { files, replace } => self.take_drop(files, replace).map(described),
            Message::Mask { source, name, image } => {
                let stroke = Stroke::through(source, ImageFile::decode(image, &name, true)?);
                self.edit(None, Edit::Stroke(stroke)).map(described)
            }
            Message::Thumbnail(id) => {
                let source = lock(&self.store).get(id)?;
                Ok(Reply::Png(source.thumbnail()?))
            }
            Message::View { view, detail } => self.view(&view, detail),
            Message::Finish => self.finish().map(Reply::Json),
            Message::Download(index) => Ok(lock(&self.downloads)
                .get(index)
                .map_or(Reply::Missing, |file| Reply::File(file.bytes.clone()))),
            Message::Project => {
                let mut bytes = Cursor::new(Vec::new());
                crate::project::file::write(&self.project()?.0, &mut bytes)?;
                Ok(Reply::File(bytes.into_inner().into()))
            }
            Message::Progress => Ok(Reply::Json(self.jobs.progress().into())),
            Message::Cancel => {
                self.jobs.cancel();
                Ok(Reply::Done)
            }
            Message::GoBack => travel(History::go_back),
            Message::Seen => {
                *lock(&self.notice) = None;
                Ok(described(()))
            }
            Message::AddImage { name, image } => {
                self.add(vec![Ok(SourceFile::image(name, image))], None).map(|()| Reply::Done)
            }
            Message::Discard(id) => first_release::discard(self, id).map(|()| Reply::Done),
            Message::RoughPicture(recipe) => first_release::rough_picture(self, recipe),
            Message::ExactPicture(recipe) => first_release::exact_picture(self, recipe),
            Message::ExportPicture(recipe) => first_release::export(self, recipe).map(Reply::Json),
        }
    }

    fn edit(&self, step: Option<String>, edit: Edit) -> Result<()> {
        let store = lock(&self.store).clone();
        self.change(step, |recipe| recipe.apply(edit, &store))
    }

    fn take_drop(&self, files: Bytes, replace: Option<u32>) -> Result<()> {
        let files = import::dropped(files)?;
        ensure!(
            replace.is_none() || files.len() == 1,
            "one source takes the place of one; choose one image, or one material's maps"
        );
        self.add(files, replace)
    }

    fn view(&self, view: &str, detail: Detail) -> Result<Reply> {
        let ((project, revision), jobs) = (self.project()?, &self.jobs);
        let shown =
            jobs.shown(&project.cancellable(jobs.synthesis.take(project.recipe.narrowed().layout)))?;
        let cancel = if detail == Detail::Rough { Cancel::new() } else { jobs.refining.take(revision) };
        let size = detail.size(&project);
        let about = json!({
            "width": size.width,
            "height": size.height,
            "full": project.size(),
            "revision": revision,
            "depth": if view == "lit" { shown.preview().depth() } else { 0.0 },
        });
        Ok(Reply::View { pixels: view::pixels(&shown.roughly(size, cancel), view)?, about })
    }

    /// Exports the recipe as it is now, whatever becomes of it meanwhile.
    fn finish(&self) -> Result<Value> {
        let project = self.project()?.0.cancellable(self.jobs.exporting.take(()));
        let shown = self.jobs.shown(&project)?.at(project.recipe.exported_size())?;
        let stem = &project.recipe.export.name;
        let output = if project.is_material() { format!("{stem}.zip") } else { stem.replace('.', "_") };
        let mut made = export::files(&shown, output.as_ref())?;
        let name = format!("{stem}.{}", made.ending);
        let mut downloads = vec![Download { name: name.clone(), bytes: made.files.remove(0).1.into() }];
        for (part, image) in masks(&shown)? {
            let name = format!("{stem}-{part}.png");
            downloads.push(Download { bytes: image.encode(&name)?.into(), name });
        }
        let command = self.save().and_then(|path| std::path::absolute(path).ok()).map(|path| {
            format!(
                "motex render {}{} -o {}",
                shell::quoted(&path.to_string_lossy()),
                self.backend_flag(),
                shell::quoted(&name)
            )
        });
        Ok(json!({ "files": self.offer(downloads), "losses": made.losses, "command": command }))
    }
}

/// With their names. A source's number and its channel are its place in the list, whether or not it is in use.
fn masks(shown: &Shown) -> Result<Vec<(String, Texture)>> {
    let recipe = &shown.project.recipe;
    if recipe.sources.len() < 2 {
        return Ok(Vec::new());
    }
    let coverage = shown.coverage()?;
    let fits_splat = recipe.states.iter().skip(SPLAT_CHANNELS).all(|state| state.is_waiting);
    let splat =
        fits_splat.then(|| Texture::splat(&coverage[..coverage.len().min(SPLAT_CHANNELS)])).transpose()?;
    let mut masks: Vec<_> =
        (0..).zip(coverage).map(|(place, share)| (format!("mask{place}"), share)).collect();
    masks.extend(splat.map(|splat| ("splat".into(), splat)));
    if recipe.is_painted() || !recipe.varied.is_empty() {
        let size = recipe.exported_size().into();
        masks.extend(
            (0..)
                .zip(shown.weights()?)
                .map(|(place, plane)| (format!("weight{place}"), export::mask(&plane, size))),
        );
    }
    Ok(masks)
}
