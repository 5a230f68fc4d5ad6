//! From a synthesizer's arguments to a project, and back.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Host, ImageFile, Layout, Project, Recipe, Source, SourceFile, SourceState};
use crate::job::{Job, SizedSource, SourceOptions};
use crate::synthesis::give_same_maps;
use crate::{Backend, Error, Layers, Material, Result, Settings, Synthesizer, Weights};

impl Project {
    pub(crate) fn of_blend(
        files: Vec<SourceFile>,
        mut settings: Settings,
        weights: &Weights,
    ) -> Result<Self> {
        Self::check_method(Some(settings.job.method))?;
        let read = |(id, file): (usize, SourceFile)| Source::new(id as u32, file).map(Arc::new);
        let sources: Vec<_> = files.into_par_iter().enumerate().map(read).collect::<Result<_>>()?;
        if settings.job.size.is_none() || sources.is_empty() {
            let mut quiet = settings.clone().backend(Backend::Cpu).on_note(|_| {});
            let materials = sized(&mut quiet, sources.iter())?;
            settings.job.size = Some(Synthesizer::new(materials, quiet)?.size(weights));
        }

        let mut recipe = Recipe {
            sources: (0..sources.len() as u32).collect(),
            states: (0..sources.len()).map(SourceState::new).collect(),
            is_blend: true,
            ..Recipe::default()
        };
        recipe.take(&settings)?;
        recipe.weigh(weights)?;
        for (place, state) in
            recipe.states.iter_mut().enumerate().filter(|(place, _)| recipe.job.weights[*place] == 0.0)
        {
            // A kept source guides the others even so.
            let is_kept = recipe.job.keep == Some(place);
            *state = SourceState { is_waiting: !is_kept, is_late: is_kept, lends_maps: true, ..*state };
        }
        recipe.check().map_err(|cause| Error::Setting(cause.to_string()))?;
        Ok(Self { recipe, sources, host: Host::new(settings) })
    }

    /// With the layers that a synthesizer has made of the same arguments.
    pub(crate) fn with_layers(mut self, layers: &Layers) -> Self {
        let saved =
            self.recipe.sources.iter().zip(layers.saved()).filter_map(|(&id, layer)| Some((id, layer?)));
        self.recipe.layout = Layout::of(saved.collect(), self.recipe.active_places().len()).into();
        self
    }

    /// Those of the sources at these places alone.
    pub(super) fn settings_of(&self, places: &[usize]) -> Settings {
        let Self { recipe, sources, host } = self;
        let avoided = |(rank, &place): (usize, &usize)| {
            Some((rank, recipe.images.avoided.get(&recipe.sources[place])?.texture.clone()))
        };
        Settings {
            job: Job { backend: host.settings.job.backend, ..recipe.job_of(places) },
            rules: recipe.drawing,
            layout: recipe.images.layout.as_ref().map(|image| image.texture.clone()),
            avoided: places.iter().enumerate().filter_map(avoided).collect(),
            names: places.iter().map(|&place| sources[place].file.name.clone()).collect(),
            serials: places.iter().map(|&place| recipe.states[place].serial).collect(),
            ..host.settings.clone()
        }
    }

    /// Of the sources that are not waiting.
    pub(crate) fn synthesizer(&self) -> Result<Synthesizer> {
        let (states, active) = (&self.recipe.states, self.recipe.active_places());
        let sharing: Vec<usize> = (0..states.len())
            .filter(|&place| !states[place].is_waiting || states[place].lends_maps)
            .collect();
        let mut shared = self.settings_of(&sharing);
        let mut materials = sized(&mut shared, sharing.iter().map(|&place| &self.sources[place]))?;
        if sharing != active {
            give_same_maps(&mut materials, &shared).iter().for_each(|note| (shared.on_note)(note));
            materials = active
                .iter()
                .filter_map(|place| sharing.binary_search(place).ok())
                .map(|rank| materials[rank].clone())
                .collect();
        }
        let mut settings = self.settings_of(&active);
        settings.job.corners = shared.job.corners;
        // The studio's layers serve any looks, and any way to lie.
        if !self.recipe.is_blend {
            settings.job = settings.job.for_layout();
        }
        Ok(Synthesizer::reusing(materials, settings, self.host.reuse())?
            .cancellable(self.host.cancel.clone()))
    }
}

/// The sources at the sizes that the job asks for, which is then suited to them.
fn sized<'a>(
    Settings { job, rules, .. }: &mut Settings,
    sources: impl Iterator<Item = &'a Arc<Source>>,
) -> Result<Vec<Material>> {
    let sized = |(rank, source): (usize, &Arc<Source>)| {
        job.sized_by(rules, rank, &source.material()?, None).map_err(|cause| match cause {
            Error::Setting(problem) => Error::Setting(format!("{}: {problem}", source.file.name)),
            other => other,
        })
    };
    let sized: Vec<SizedSource> = sources.enumerate().map(sized).collect::<Result<_>>()?;
    job.suit(&sized, None);
    Ok(sized.into_iter().map(|source| source.material).collect())
}

impl Recipe {
    /// Takes over all settings but the weights.
    pub(super) fn take(&mut self, settings: &Settings) -> Result<()> {
        Project::check_method(Some(settings.job.method))?;
        settings.check()?;
        let (count, job) = (self.sources.len(), &settings.job);
        let given = job.sources.iter().rposition(|options| *options != SourceOptions::default());
        if let Some(index) = job
            .keep
            .into_iter()
            .chain(settings.avoided.keys().copied())
            .chain(given)
            .find(|&index| index >= count)
        {
            return Err(Error::Setting(format!(
                "there is no source {index} among the project's {count}; count from 0"
            )));
        }
        self.job = Job {
            weights: self.job.weights.clone(),
            gradient: self.job.gradient,
            size: job.size.or(self.job.size),
            sources: (0..count).map(|place| job.source(place)).collect(),
            backend: Backend::default(),
            ..job.clone()
        };
        let layout =
            settings.layout.as_ref().map(|image| ImageFile::of(image, self.images.layout.as_ref(), false));
        let mut avoided = BTreeMap::new();
        for (&place, mask) in &settings.avoided {
            let id = self.sources[place];
            avoided.insert(id, ImageFile::of(mask, self.images.avoided.get(&id), true)?);
        }
        (self.images.layout, self.images.avoided) = (layout.transpose()?, avoided);
        Ok(())
    }
}
