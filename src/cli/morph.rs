use crate::{Result, figure};

use super::Context;
use super::args::Morph;
use super::job::Job;

pub fn run(arguments: &Morph, context: &Context) -> Result<()> {
    let morph = figure::Morph::new().frames(arguments.frames);
    let job = Job::blending(
        &arguments.synthesis,
        &arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?,
        None,
        context,
    )?;
    job.claim(&morph.paths(&job.synthesizer, &arguments.output)?)?;
    let output = morph.save(&job.synthesizer, &arguments.output)?;
    job.report(&output.written, Some(output.alignment));
    Ok(())
}
