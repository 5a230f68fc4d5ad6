use crate::figure::TileSet;
use crate::{Mix, Result};

use super::args::Tileset;
use super::run::{Run, deliver, refuse_file_as_folder};
use super::{Context, flags};
use crate::job::{Cell, Job};

pub fn run(arguments: &Tileset, context: &Context) -> Result<()> {
    let set = TileSet::new().variants(arguments.variants);
    let sources = arguments.reading.list(&arguments.sources, context)?;
    set.atlas_size(sources.len(), arguments.size.unwrap_or((1, 1)))?;
    refuse_file_as_folder(&arguments.output)?;
    let job = flags::job(Job { mix: Mix::Cover, ..Job::new(sources.len()) }, arguments, context)?;
    let run = Run::open(job.into(), &arguments.reading, &sources, Some(Cell::Tile(arguments.size)), context)?;
    run.claim(&TileSet::paths(run.synthesizer.template(), &arguments.output))?;
    let files =
        deliver(set.run(&run.synthesizer)?.encoded(&arguments.output)?, Some(&run.spared()), context)?;
    run.report(&files, None);
    Ok(())
}
