use std::path::{Path, PathBuf};

use super::args::Fill;
use super::batch::{Batch, Done, own_name};
use super::run::Run;
use super::{Context, flags};
use crate::job::Job;
use crate::output::extension;
use crate::texture::{formats, visible_files};
use crate::{Error, Result, Texture, Weights};

pub fn run(arguments: &Fill, context: &Context) -> anyhow::Result<()> {
    let batch = Batch::new(&arguments.sources, &arguments.reading, &arguments.output, context)?;
    let all = [batch.sources.clone(), arguments.reading.list(&arguments.from, context)?].concat();
    let job = &flags::job(Job { keep: Some(0), ..Job::new(all.len()) }, arguments, context)?;
    arguments.reading.check_mask_count(all.len())?;
    batch.run(context, |index, place| {
        let used: Vec<usize> = [index].into_iter().chain(batch.sources.len()..all.len()).collect();
        let sources: Vec<PathBuf> = used.iter().map(|&index| all[index].clone()).collect();
        let mask = arguments.hole.as_ref().map(|hole| mask_of(&all[index], hole)).transpose()?;
        let hole = mask.as_ref().map(Texture::open_data).transpose()?;
        let job = Job { sources: used.iter().map(|&index| job.source(index)).collect(), ..job.clone() };
        let reading = arguments.reading.of_sources(&used);
        let mut run = Run::open(job.into(), &reading, &sources, None, context)?;
        run.protect(&all);
        run.protect(&arguments.reading.avoid);
        run.uses("hole", mask.as_slice());
        let size = run.synthesizer.size(&Weights::equal());
        let destination = run.claim_output(&place(&run), size, arguments.export)?;
        let files = destination.save(&run.synthesizer.fill(hole.as_ref())?, context)?;
        Ok(Done { files, summary: run.summary(None) })
    })
}

/// One mask serves all sources. In a folder of masks, each has its source's name.
fn mask_of(source: &Path, hole: &Path) -> Result<PathBuf> {
    if !hole.is_dir() {
        return Ok(hole.into());
    }
    let name = own_name(source);
    let found = visible_files(hole)?
        .into_iter()
        .find(|mask| own_name(mask) == name && formats::read_endings().any(|known| known == extension(mask)));
    found.ok_or_else(|| {
        Error::content(source, format!("{} has no mask for it; add {name}.png", hole.display()))
    })
}
