use crate::{Result, figure};

use super::Context;
use super::args::Morph;
use super::run::Run;

pub fn run(arguments: &Morph, context: &Context) -> Result<()> {
    let morph = figure::Morph::new().frames(arguments.frames);
    let sources = arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?;
    let settings = arguments.synthesis.settings(&sources, context)?;
    let run = Run::blending(settings, &arguments.synthesis, &sources, None, context)?;
    run.claim(&morph.paths(&run.synthesizer, &arguments.output)?)?;
    let output = morph.save_sparing(&run.synthesizer, &arguments.output, &run.spared())?;
    run.report(&output.written, Some(output.alignment));
    Ok(())
}
