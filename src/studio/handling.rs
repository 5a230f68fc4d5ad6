//! What a session does with each message.

use std::io::Cursor;

use anyhow::{Result, ensure};
use bytes::Bytes;
use serde_json::{Value, json};

use super::editing::Edit;
use super::message::{Message, Reply};
use super::recipe::{MaskFile, Stroke};
use super::session::{Download, Session};
use super::source_store::SourceFile;
use super::view::{self, Detail};
use super::{export, first_release, import};
use crate::frontend::shell;
use crate::memo::lock;
use crate::{Cancel, Texture};

impl Session {
    /// Takes as long as the work does. Other threads may send more meanwhile, such as [`Message::Cancel`].
    pub fn handle(&self, message: Message) -> Result<Reply> {
        let described = |()| Reply::Json(self.describe(false));
        match message {
            Message::Describe { with_strokes } => Ok(Reply::Json(self.describe(with_strokes))),
            Message::Edit { step, edit } => self.edit(step, edit).map(described),
            Message::Undo => self.travel(true).map(described),
            Message::Redo => self.travel(false).map(described),
            Message::Drop { files, replace } => self.take_drop(files, replace).map(described),
            Message::Mask { source, name, image } => {
                let stroke = Stroke::through(source, MaskFile::decode(image, &name)?);
                self.edit(None, Edit::Stroke(stroke)).map(described)
            }
            Message::Thumbnail(id) => Ok(Reply::Png(lock(&self.store).get(id)?.thumbnail.clone())),
            Message::View { view, detail } => self.view(&view, detail),
            Message::Finish => self.finish().map(Reply::Json),
            Message::Download(index) => Ok(lock(&self.downloads)
                .get(index)
                .map_or(Reply::Missing, |file| Reply::File(file.bytes.clone()))),
            Message::Project => {
                let mut bytes = Cursor::new(Vec::new());
                self.project()?.0.write(&mut bytes)?;
                Ok(Reply::File(bytes.into_inner().into()))
            }
            Message::Progress => Ok(Reply::Json(self.jobs.progress().into())),
            Message::Cancel => {
                self.jobs.cancel();
                Ok(Reply::Done)
            }
            Message::GoBack => self.go_back().map(described),
            Message::AddImage { name, image } => {
                self.add(SourceFile::image(name, image), None).map(|()| Reply::Done)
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

    fn go_back(&self) -> Result<()> {
        self.jobs.synthesis.cancel();
        let Some(setup) = self.jobs.finished_setup() else { return Ok(()) };
        self.change(None, |recipe| {
            *recipe = recipe.clone().with_setup(&setup);
            Ok(())
        })
    }

    /// Adds all that can be read, and reports the rest.
    fn take_drop(&self, files: Bytes, replace: Option<u32>) -> Result<()> {
        let files = import::dropped(files)?;
        ensure!(
            replace.is_none() || files.len() == 1,
            "one source takes the place of one; choose one image, or one material's maps"
        );
        let added = files.into_iter().map(|file| self.add(file, replace));
        let failures: Vec<String> = added.filter_map(|outcome| Some(outcome.err()?.to_string())).collect();
        ensure!(failures.is_empty(), failures.join("\n"));
        Ok(())
    }

    fn view(&self, view: &str, detail: Detail) -> Result<Reply> {
        let ((whole, revision), jobs) = (self.project()?, &self.jobs);
        let (project, places) = (whole.as_shown(), whole.recipe.active_places());
        let preview = jobs.preview(&project, &jobs.synthesis.take(project.recipe.setup()))?;
        let cancel = if detail == Detail::Rough { Cancel::new() } else { jobs.refining.take(revision) };
        let (size, full) = (detail.size(&project), preview.size());
        let about = json!({
            "width": size.width,
            "height": size.height,
            "full": [full.width, full.height],
            "revision": revision,
            "depth": if view == "lit" { preview.depth() } else { 0.0 },
        });
        Ok(Reply::View { pixels: view::pixels(&project, &preview, view, &places, size, &cancel)?, about })
    }

    /// Exports the recipe as it is now, whatever becomes of it meanwhile.
    fn finish(&self) -> Result<Value> {
        let (whole, cancel) = (self.project()?.0, self.jobs.exporting.take(()));
        let project = whole.as_shown();
        let (recipe, preview) = (&project.recipe, self.jobs.preview(&project, &cancel)?);
        let stem = &recipe.export.name;
        let output = if project.is_material() { format!("{stem}.zip") } else { stem.replace('.', "_") };
        let mut made = export::files(&project, &preview, output.as_ref(), &cancel)?;
        let name = format!("{stem}.{}", made.ending);
        let mut downloads = vec![Download { name: name.clone(), bytes: made.files.remove(0).1.into() }];
        if recipe.sources.len() > 1 {
            let coverage: Vec<_> =
                preview.coverage(recipe)?.iter().map(|share| share.resized(recipe.exported_size())).collect();
            let names =
                whole.recipe.active_places().into_iter().map(|place| format!("{stem}-mask{place}.png"));
            let splat = Texture::splat(&coverage).ok().map(|splat| (format!("{stem}-splat.png"), splat));
            for (name, image) in names.zip(coverage).chain(splat) {
                downloads.push(Download { bytes: image.encode(&name)?.into(), name });
            }
        }
        let command =
            self.save().ok().and_then(|()| std::path::absolute(self.saver.path()).ok()).map(|path| {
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
