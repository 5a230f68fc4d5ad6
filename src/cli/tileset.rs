use crate::figure::TileSet;
use crate::{Mix, Result};

use super::args::Tileset;
use super::run::{Run, deliver, refuse_file_as_folder};
use super::{Context, flags, idle};
use crate::job::{Cell, Job};

pub fn run(arguments: &Tileset, context: &Context) -> Result<()> {
    let mut set =
        TileSet::new().padding(arguments.padding).outline(arguments.outline).shadow(arguments.shadow);
    set = arguments.variants.into_iter().fold(set, TileSet::variants);
    set = arguments.border.into_iter().fold(set, TileSet::border);
    let sources = arguments.reading.list(&arguments.sources, context)?;
    set.atlas_size(sources.len(), arguments.size.unwrap_or((1, 1)))?;
    refuse_file_as_folder(&arguments.output)?;
    // Maps that were derived from a finished atlas would not meet from tile to tile.
    let estimate = arguments.export.is_some();
    let job = flags::job(Job { mix: Mix::Cover, estimate, ..Job::new(sources.len()) }, arguments, context)?;
    set.check_mix(sources.len(), job.mix)?;
    idle::of_tileset(job.mix, sources.len(), context);
    let run = Run::open(job.into(), &arguments.reading, &sources, Some(Cell::Tile(arguments.size)), context)?;
    run.note_export(arguments.export);
    run.claim(&TileSet::paths(run.synthesizer.template(), &arguments.output, arguments.export))?;
    let files = set.run(&run.synthesizer)?.encoded(&arguments.output, arguments.export)?;
    run.report(&deliver(files, Some(&run.spared()), context)?, None);
    Ok(())
}
