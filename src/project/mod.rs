//! A blend that can be saved, opened again and taken further.
//!
//! The `recipe` decides the picture, from `source`s, `stroke`s and a `layout`. A `preview` mixes one layout, `shown`
//! finds the right one for a recipe, and `export` encodes the result. `file` is the `.motex` format.

mod brush;
pub(crate) mod export;
pub(crate) mod file;
mod ground;
mod layout;
mod making;
mod preview;
mod recipe;
mod shown;
mod source;
mod stroke;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Map, Value};

pub(crate) use self::brush::Canvas;
pub(crate) use self::layout::Layout;
pub(crate) use self::recipe::{Output, Recipe, SourceState};
pub(crate) use self::shown::{Host, Shown};
pub(crate) use self::source::{ImageFile, Source, SourceFile};
pub(crate) use self::stroke::Stroke;
use crate::job::Job;
use crate::output::write_whole;
use crate::{Cancel, Error, Material, Method, Result, Settings, Weights};

/// A blend with its sources and its layout, as the studio and `motex blend --project` save it.
///
/// Other weights, looks and ways to lie leave every stone in its place. Clones share their layout.
///
/// ```no_run
/// use motex::Project;
///
/// let project = Project::open("wall.motex")?.with_weights(&"45:55".parse()?)?;
/// project.render_at(4096, 4096)?.save("wall")?;
/// # Ok::<(), motex::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Project {
    pub(crate) recipe: Recipe,
    /// In the recipe's order.
    pub(crate) sources: Vec<Arc<Source>>,
    pub(crate) host: Host,
}

impl Project {
    /// Of the blend that a [`Synthesizer`](crate::Synthesizer) makes of the same arguments. The layout is made when it
    /// is first needed.
    pub fn new(
        sources: impl IntoIterator<Item = impl Into<Material>>,
        settings: Settings,
        weights: &Weights,
    ) -> Result<Self> {
        let file = |(index, material): (usize, Material)| {
            let name = settings.names.get(index).and_then(|name| Path::new(name).file_name());
            SourceFile::of(
                &material,
                name.map_or(format!("source {index}"), |name| name.to_string_lossy().into()),
            )
        };
        let files = sources.into_iter().map(Into::into).enumerate().map(file).collect::<Result<_>>()?;
        Self::of_blend(files, settings, weights)
    }

    /// Reads a `.motex` file of this release or of any earlier one.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(file::read(path.as_ref())?.project)
    }

    /// Writes a `.motex` file, once the layout is made. An earlier file is replaced only by a complete new one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        file::check_name(path)?;
        if !self.sources.is_empty() && !self.recipe.is_laid_out() {
            self.shown()?;
        }
        write_whole(path, |out| file::write(self, out).map_err(Error::write(path)))
    }

    /// Its width and height in pixels.
    pub fn size(&self) -> (u32, u32) {
        self.recipe.size()
    }

    /// To be changed, and given to [`with_settings`](Self::with_settings).
    pub fn settings(&self) -> Settings {
        self.settings_of(&(0..self.sources.len()).collect::<Vec<_>>())
    }

    /// The layout stays unless more has changed than the looks, the softness, how sources lie, the back end or the callbacks.
    pub fn with_settings(mut self, settings: Settings) -> Result<Self> {
        self.host.settings = settings.clone();
        self.changed(|recipe| recipe.take(&settings))
    }

    /// With the same layout and paint. A source that had no weight so far joins the others, which stay as they lie.
    pub fn with_weights(self, weights: &Weights) -> Result<Self> {
        let alone = self.recipe.lone_wall();
        let mut project = self.changed(|recipe| recipe.weigh(weights))?;
        project.recipe.drawing.shows_walls_alone &=
            project.recipe.lone_wall().is_none_or(|wall| Some(wall) == alone);
        Ok(project)
    }

    /// A clone whose jobs stop when `cancel` is set.
    pub fn cancellable(&self, cancel: Cancel) -> Self {
        let mut project = self.clone();
        project.host.cancel = cancel;
        project
    }

    /// Every map of the blend, at its own size.
    pub fn render(&self) -> Result<Material> {
        self.render_at(self.size().0, self.size().1)
    }

    /// The same picture at another resolution, in the same proportions. A larger one is drawn from the full-size sources.
    pub fn render_at(&self, width: u32, height: u32) -> Result<Material> {
        self.recipe.check_resolution((width, height))?;
        self.shown()?.at((width, height))?.result()
    }

    /// With settings changed by their names.
    #[doc(hidden)]
    pub fn with_values(self, values: &Map<String, Value>) -> Result<Self> {
        let mut settings = self.settings();
        let set_all = |job: &mut Job| values.iter().try_for_each(|(name, value)| job.set(name, value));
        set_all(&mut settings.job)?;
        // Another way to lie brings its own starting values, which those of the last would hide.
        for (source, before) in settings.job.sources.iter_mut().zip(&self.recipe.job.sources) {
            if source.lying.lie != before.lying.lie {
                source.lying = Default::default();
            }
        }
        set_all(&mut settings.job)?;
        self.with_settings(settings)
    }

    #[doc(hidden)]
    pub fn job(&self) -> &Job {
        &self.recipe.job
    }

    /// Whether its result is a folder of maps, rather than one image.
    #[doc(hidden)]
    pub fn is_material(&self) -> bool {
        self.recipe.export.preset.is_some()
            || self.recipe.job.estimate
            || self.sources.iter().any(|source| source.file.is_material)
    }

    /// Refuses a method that has no layout.
    pub(crate) fn check_method(method: Option<Method>) -> Result<()> {
        match method {
            Some(Method::Patches) => Err(Error::Setting(
                "a project holds layers, which the patches method does not make; use the layers method"
                    .into(),
            )),
            _ => Ok(()),
        }
    }

    fn changed(mut self, change: impl FnOnce(&mut Recipe) -> Result<()>) -> Result<Self> {
        let before = self.recipe.clone();
        change(&mut self.recipe)?;
        self.recipe.wake_used_sources();
        self.recipe.check().map_err(|cause| Error::Setting(cause.to_string()))?;
        self.recipe.follow(&before);
        self.note_idle_changes(&before);
        Ok(self)
    }

    /// Those that cannot show.
    fn note_idle_changes(&self, before: &Recipe) {
        let (job, note) = (&self.recipe.job, &self.host.settings.on_note);
        for (place, Source { file: SourceFile { name, .. }, .. }) in
            self.sources.iter().map(Arc::as_ref).enumerate()
        {
            let (options, state) = (job.sources[place], self.recipe.states[place]);
            let is_changed = options != before.job.sources[place];
            if state.is_hidden
                && (is_changed || job.weights != before.job.weights && job.weights[place] > 0.0)
            {
                note(&format!("{name} is hidden, so nothing of it shows; show it in the studio"));
            } else if is_changed && !self.recipe.is_blend {
                // A blend's synthesizer says so itself.
                let materials = self.sources.iter().filter_map(|source| source.material().ok());
                let idle: Option<Vec<_>> =
                    materials.map(|material| options.adjustment.idle_note(&material, name)).collect();
                idle.into_iter().flatten().min_by_key(String::len).into_iter().for_each(|words| note(&words));
            }
        }
    }
}

impl fmt::Debug for Project {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.sources.iter().map(|source| &source.file.name).collect();
        f.debug_struct("Project").field("sources", &names).field("size", &self.size()).finish_non_exhaustive()
    }
}
