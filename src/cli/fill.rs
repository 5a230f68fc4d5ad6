use crate::job::Job;
use crate::{Result, Texture, Weights};

use super::args::Fill;
use super::run::Run;
use super::{Context, flags};

pub fn run(arguments: &Fill, context: &Context) -> Result<()> {
    let mut sources = vec![arguments.reading.only(&arguments.source, context)?];
    sources.extend(arguments.reading.list(&arguments.from, context)?);
    let hole = arguments.hole.as_ref().map(Texture::open_data).transpose()?;
    let job = flags::job(Job { keep: Some(0), ..Job::new(sources.len()) }, arguments, context)?;
    let mut run = Run::open(job.into(), &arguments.reading, &sources, None, context)?;
    run.uses("hole", arguments.hole.as_slice());
    let destination =
        run.claim_output(&arguments.output, run.synthesizer.size(&Weights::equal()), arguments.export)?;
    let files = destination.save(&run.synthesizer.fill(hole.as_ref())?, context)?;
    run.report(&files, None);
    Ok(())
}
