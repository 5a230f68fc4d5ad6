use crate::{Result, Weights};

use super::Context;
use super::args::Tile;
use super::job::Job;

pub fn run(arguments: &Tile, context: &Context) -> Result<()> {
    let (source, settings) =
        (arguments.reading.only(&arguments.source, context)?, arguments.working.settings());
    let settings = arguments.size.map_or(settings.clone(), |(width, height)| settings.size(width, height));
    let job = Job::open(settings, &arguments.reading, &[source], None, context)?;
    let destination =
        job.claim_output(&arguments.output, job.synthesizer.size(&Weights::equal()), arguments.export)?;
    let files = destination.save(&job.synthesizer.tile()?)?;
    job.report(&files, None);
    Ok(())
}
