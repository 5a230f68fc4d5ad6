use crate::{Result, Texture, Weights};

use super::Context;
use super::args::Fill;
use super::job::Job;

pub fn run(arguments: &Fill, context: &Context) -> Result<()> {
    let mut sources = vec![arguments.reading.only(&arguments.source, context)?];
    sources.extend(arguments.reading.list(&arguments.from, context)?);
    let hole = arguments.hole.as_ref().map(Texture::open_data).transpose()?;
    let mut job =
        Job::open(arguments.working.settings().keep(0), &arguments.reading, &sources, None, context)?;
    job.protect(arguments.hole.as_slice());
    let destination =
        job.claim_output(&arguments.output, job.synthesizer.size(&Weights::equal()), arguments.export)?;
    let files = destination.save(&job.synthesizer.fill(hole.as_ref())?)?;
    job.report(&files, None);
    Ok(())
}
