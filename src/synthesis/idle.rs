//! No setting is ignored in silence: each that a finished job had no use for gets a note. This is the one list of them.

use super::context::Context;
use super::kind::Strategy;
use super::source::Source;
use crate::job::{Job, Method, Mix, SourceOptions};
use crate::memo::lock;
use crate::texture::{Depth, Map};

/// What a method reports as it reads it where it matters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    /// Patches were searched for or optimised, with an effort and a seed.
    Search,
    /// Two measures have only one best plan.
    PlanOfThree,
}

pub fn notes(context: &Context) -> Vec<String> {
    let job = &context.settings.job;
    let strategies: Vec<_> = context.strategies.iter().map(|used| lock(used).clone()).collect();
    let shown: Vec<usize> = (0..strategies.len()).filter(|&source| !strategies[source].is_empty()).collect();
    let is_all = |strategy: Strategy| strategies.iter().flatten().all(|&used| used == strategy);
    let lacks = |what: Use| !lock(&context.uses).contains(&what);
    let is_repair = strategies.iter().flatten().any(|&used| used == Strategy::Completed);
    let is_alone = shown.len() == 1 && !is_repair;
    let is_dealt = strategies.iter().flatten().all(|used| {
        matches!(
            used,
            Strategy::Leading | Strategy::Dealt | Strategy::Repeated | Strategy::Slid | Strategy::Shuffled
        )
    });
    let has_pieces = |source: &Source| source.pieces().is_some();

    let mut notes = Vec::new();
    if shown.is_empty() {
        return notes;
    }
    for name in job.changes().keys() {
        let reason = match name.as_str() {
            "seed" if lacks(Use::Search) && (is_all(Strategy::Kept) || is_all(Strategy::Completed)) => {
                "nothing is laid anew"
            }
            "quality" if lacks(Use::Search) => "no patches are searched for",
            "even"
                if !job.estimate
                    && context.sources.iter().all(|source| {
                        source.unevened.as_ref().is_some_and(|lit| lit.is_same_as(&source.whole))
                    }) =>
            {
                "the light is even already"
            }
            "quality" if is_dealt && (shown.len() > 1 || !is_all(Strategy::Leading)) => {
                notes.push(
                    "--quality changes little here: the sources are laid as whole stones or repeats".into(),
                );
                continue;
            }
            "algorithm" | "refine" if lacks(Use::PlanOfThree) => {
                "it matters only where three or more sources are averaged by their patches"
            }
            "mix" | "softness" | "pieces" if is_alone => "only one source has any weight",
            "vary" if is_all(Strategy::Kept) => "a kept source stays as it is",
            "wrap" if is_all(Strategy::Kept) && job.size.is_none() => "a kept source stays as it is",
            "pieces" if job.method == Method::Patches => "the patches method lays no pieces",
            "pieces" if !shown.iter().any(|&source| has_pieces(&context.sources[source])) => {
                "no source is made of loose pieces"
            }
            _ => continue,
        };
        notes.push(format!("--{} changes nothing here: {reason}", name.replace('_', "-")));
    }
    if job.mix != Mix::Cover
        && (job.softness != Job::default().softness
            || job.sources.iter().any(|source| source.lying.is_given()))
    {
        notes.push("the sources are averaged, so nothing changes how they lie; use the mix 'cover'".into());
    }
    let elevation = |source: &usize| job.source(*source).adjustment.elevation;
    let is_bounded =
        context.template().get(Map::Height).is_some_and(|heights| heights.depth() != Depth::Float);
    if is_bounded
        && elevation(&shown[0]) != 0.0
        && shown.iter().all(|source| elevation(source) == elevation(&shown[0]))
    {
        notes.push("--elevation moves all sources alike, and only as far as the height map has room".into());
    }
    // One value for all sources is no mistake while any of them shows.
    let is_own = |source: usize| {
        job.source(source) != SourceOptions::default()
            && shown.iter().all(|&other| job.source(other) != job.source(source))
    };
    for source in (0..strategies.len())
        .filter(|source| !is_repair && !shown.contains(source) && job.keep != Some(*source))
    {
        if is_own(source) || context.settings.avoided.contains_key(&source) {
            notes.push(format!(
                "{}: it has no weight, so its own settings change nothing",
                context.name(source)
            ));
        }
    }
    notes
}
