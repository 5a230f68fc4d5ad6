//! From flags to a job, by their names.

use std::path::PathBuf;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Context;
use super::args::Synthesis;
use crate::job::Job;
use crate::{Error, Mix, Result, Settings, Texture};

/// The settings that were given, with the seed, each spelt as its flag.
pub fn given(flags: &impl Serialize, context: &Context) -> Map<String, Value> {
    let mut flags = json!(flags);
    flags["seed"] = json!(context.seed);
    let is_given = |value: &Value| !value.is_null() && *value != json!([]);
    let all = flags.as_object().into_iter().flatten().filter(|(_, value)| is_given(value));
    all.map(|(name, value)| (format!("--{}", name.replace('_', "-")), value.clone())).collect()
}

/// The `usual` job of a command, as these flags change it.
pub fn job(mut usual: Job, flags: &impl Serialize, context: &Context) -> Result<Job> {
    let given = given(flags, context);
    given.iter().try_for_each(|(flag, value)| usual.set(flag, value))?;
    if let Some(flag) = of_cover(&given).filter(|_| usual.mix != Mix::Cover) {
        return Err(Error::Setting(format!("{flag} is for a cover; add --mix cover")));
    }
    Ok(usual)
}

/// The first of the given flags that only a cover reads.
pub fn of_cover(given: &Map<String, Value>) -> Option<&'static str> {
    ["--softness", "--lie", "--hollows", "--patch-size", "--thickness"]
        .into_iter()
        .find(|&flag| given.contains_key(flag))
}

impl Synthesis {
    /// For these sources, with the layout image read.
    pub fn settings(&self, sources: &[PathBuf], context: &Context) -> Result<Settings> {
        let mut settings = Settings::from(job(Job::new(sources.len()), self, context)?);
        if let Some(kept) = &self.keep {
            let is_it =
                |source: &PathBuf| source == kept || same_file::is_same_file(source, kept).unwrap_or(false);
            settings = settings.keep(sources.iter().position(is_it).ok_or_else(|| {
                let names: Vec<_> = sources.iter().map(|source| source.to_string_lossy()).collect();
                Error::Setting(format!(
                    "--keep {} is none of the sources; name one of {}",
                    kept.display(),
                    names.join(", ")
                ))
            })?);
        }
        if let Some(layout) = &self.layout {
            settings = settings.layout(Texture::open(layout)?);
        }
        Ok(settings)
    }
}
