use crate::Result;
use crate::figure::TileSet;

use super::Context;
use super::args::Tileset;
use super::job::{Job, deliver, refuse_file_as_folder};
use super::sources::with_mix;
use crate::frontend::sizing::Cell;

pub fn run(arguments: &Tileset, context: &Context) -> Result<()> {
    let set = TileSet::new().variants(arguments.variants);
    let sources = arguments.reading.list(&arguments.sources, context)?;
    set.atlas_size(sources.len(), arguments.size.unwrap_or((1, 1)))?;
    refuse_file_as_folder(&arguments.output)?;
    let settings = with_mix(
        arguments.working.settings().vary(arguments.vary.into()),
        arguments.mix,
        arguments.softness,
    )?;
    let mut settings = arguments.adjusting.add_to(settings, sources.len())?;
    settings.size = arguments.size;

    let job = Job::open(settings, &arguments.reading, &sources, Some(Cell::Tile(arguments.size)), context)?;
    job.claim(&TileSet::paths(job.synthesizer.template(), &arguments.output))?;
    let files = deliver(set.run(&job.synthesizer)?.encoded(&arguments.output)?)?;
    job.report(&files, None);
    Ok(())
}
