//! Reading and setting a job's settings by their names, as flags, keywords and the studio's controls do.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::description::{Job, SourceOptions};
use crate::{Error, Result};

/// By way of text, so that a 32-bit 0.1 stays 0.1.
fn fields(of: &impl Serialize) -> Map<String, Value> {
    serde_json::to_string(of).and_then(|text| serde_json::from_str(&text)).unwrap_or_default()
}

/// Null stands for the default.
fn with_field<T: Serialize + DeserializeOwned>(whole: &T, name: &str, value: &Value) -> Result<T> {
    let mut fields = fields(whole);
    match value {
        Value::Null => fields.remove(name),
        value => fields.insert(name.into(), value.clone()),
    };
    serde_json::from_value(fields.into()).map_err(|cause| Error::Setting(format!("{name}: {cause}")))
}

impl SourceOptions {
    /// By their names.
    pub fn values(&self) -> Map<String, Value> {
        fields(self)
    }

    /// Null stands for the default.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        if !self.values().contains_key(name) {
            return Err(Error::Setting(format!("a source has no setting '{name}'")));
        }
        *self = with_field(self, name, value)?;
        Ok(())
    }
}

impl Job {
    /// The defaults, for so many sources.
    pub fn new(sources: usize) -> Self {
        Self { sources: vec![SourceOptions::default(); sources], ..Self::default() }
    }

    /// By their names. Those of each source are under `sources`.
    pub fn values(&self) -> Map<String, Value> {
        fields(self)
    }

    /// The default of each setting, a source's too.
    pub fn defaults() -> Map<String, Value> {
        let mut defaults = Self::default().values();
        defaults.remove("sources");
        defaults.extend(SourceOptions::default().values());
        defaults
    }

    /// The settings that are not at their defaults. A source's come as a list with an entry for each source.
    pub fn changes(&self) -> Map<String, Value> {
        let own = self.values();
        let sources: Vec<_> = self.sources.iter().map(SourceOptions::values).collect();
        let changed = |(name, default): (String, Value)| {
            if let Some(value) = own.get(&name) {
                return (*value != default).then(|| (name, value.clone()));
            }
            let values: Vec<Value> = sources.iter().map(|source| source[&name].clone()).collect();
            values.iter().any(|value| *value != default).then(|| (name, values.into()))
        };
        Self::defaults().into_iter().filter_map(changed).collect()
    }

    /// Sets one setting, which may be spelt as a flag. A source's takes one value for all, or a list with one
    /// for each. Null stands for the default.
    pub fn set(&mut self, spelt: &str, value: &Value) -> Result<()> {
        let name = &spelt.trim_start_matches('-').replace('-', "_");
        if !Self::defaults().contains_key(name) {
            return Err(Error::Setting(format!("there is no setting '{spelt}'")));
        }
        if self.values().contains_key(name) {
            *self = with_field(self, name, value)?;
            return Ok(());
        }
        let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let (given, sources) = (values.len(), self.sources.len());
        if given != 1 && given != sources {
            return Err(Error::Setting(format!(
                "{given} values of {spelt} for {sources} source(s); give one per source, or one for all"
            )));
        }
        self.sources
            .iter_mut()
            .zip(values.iter().cycle())
            .try_for_each(|(source, value)| source.set(name, value))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{Adjustment, Mix};

    #[test]
    fn settings_are_set_by_name_for_all_sources_or_for_each() {
        let mut job = Job::new(2);
        let given = json!({ "mix": "cover", "source_size": 64, "relief": 0.1, "tint": [null, "#ff0000"] });
        given.as_object().unwrap().iter().for_each(|(name, value)| job.set(name, value).unwrap());
        let plain = Adjustment::new().relief(0.1);
        assert_eq!((job.mix, job.source_size), (Mix::Cover, Some(64)));
        assert_eq!([0, 1].map(|index| job.source(index).adjustment), [plain, plain.tint([1.0, 0.0, 0.0])]);
        assert_eq!(
            Value::from(job.changes()),
            json!({ "mix": "cover", "source_size": 64, "relief": [0.1, 0.1], "tint": ["#ffffff", "#ff0000"] })
        );
        assert_eq!(serde_json::from_value::<Job>(job.values().into()).unwrap(), job);
    }

    #[test]
    fn wrong_names_counts_and_words_are_refused() {
        let refusal = |name: &str, value: Value| Job::new(3).set(name, &value).unwrap_err().to_string();
        assert!(refusal("sources", json!([])).contains("no setting"));
        assert!(refusal("--relief", json!([1, 2])).contains("2 values of --relief for 3"));
        assert!(refusal("mix", json!("paste")).contains("average, cover"));
    }
}
