use std::path::PathBuf;

use rayon::prelude::*;

use crate::frontend::sizing::Cell;
use crate::{Result, Texture, figure};

use super::Context;
use super::args::Grid;
use super::job::{Job, deliver};

/// More take memory, and with fewer a thread idles while one is encoded.
const SHEETS_AT_ONCE: usize = 2;

pub fn run(arguments: &Grid, context: &Context) -> Result<()> {
    let mut grid = figure::Grid::new().steps(arguments.steps).plans(arguments.plan.into());
    if let Some(folder) = &arguments.cells {
        grid = grid.cells(folder);
    }
    if let Some((part, parts)) = arguments.shard {
        grid = grid.shard(part, parts);
    }
    let sources = arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?;
    let cell = arguments.synthesis.rendering.size.unwrap_or(Cell::USUAL);
    let size = grid.sheet_size(sources.len(), cell)?;
    let job = Job::blending(&arguments.synthesis, &sources, Some(cell), context)?;
    let destination = job.claim_output(&arguments.output, size, None)?;
    let stem = arguments.output.file_name().map_or("material".into(), |name| name.to_string_lossy());
    let lit_path = arguments.output.join(format!("{stem}_lit.png"));
    job.claim(&grid.cell_paths(&job.synthesizer)?)?;

    let output = grid.make_cells(&job.synthesizer)?;
    if output.reused > 0 {
        context.reporter.note(format!("reused {} cell(s) of an earlier run", output.reused));
    }
    let mut files = Vec::new();
    if arguments.shard.is_none() {
        let maps = job.synthesizer.template().maps().map(|(map, _)| output.of_map(map));
        let sheets: Vec<_> =
            maps.zip(destination.files).chain(output.lit().map(|lit| (lit, lit_path))).collect();
        let encode = |(pictures, path): &(Vec<Texture>, PathBuf)| {
            Ok((path.clone(), output.encoded_sheet(pictures, path)?))
        };
        let mut encoded = Vec::new();
        for batch in sheets.chunks(SHEETS_AT_ONCE) {
            encoded.extend(batch.par_iter().map(encode).collect::<Result<Vec<_>>>()?);
        }
        files = deliver(encoded)?;
    }
    files.extend(output.written);
    job.report(&files, output.alignment);
    Ok(())
}
