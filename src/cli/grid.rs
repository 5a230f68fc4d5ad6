use std::path::PathBuf;

use rayon::prelude::*;

use crate::job::Cell;
use crate::{Result, figure};

use super::args::Grid;
use super::run::{Run, deliver};
use super::{Context, idle};

pub fn run(arguments: &Grid, context: &Context) -> Result<()> {
    let mut grid =
        arguments.steps.into_iter().fold(figure::Grid::new().plans(arguments.plan), figure::Grid::steps);
    if let Some(folder) = &arguments.cells {
        grid = grid.cells(folder);
    }
    if let Some((part, parts)) = arguments.shard {
        grid = grid.shard(part, parts);
    }
    let sources = arguments.synthesis.reading.list(&arguments.synthesis.sources, context)?;
    idle::of_grid(arguments, sources.len(), context);
    let cell = arguments.synthesis.rendering.size.unwrap_or(Cell::USUAL);
    let size = grid.sheet_size(sources.len(), cell)?;
    let settings = arguments.synthesis.settings(&sources, context)?;
    let run = Run::blending(settings, &arguments.synthesis, &sources, Some(cell), context)?;
    let destination = run.claim_output(&arguments.output, size, None)?;
    let stem = arguments.output.file_name().map_or("material".into(), |name| name.to_string_lossy());
    let lit_path = arguments.output.join(format!("{stem}_lit.png"));
    run.claim(&grid.cell_paths(&run.synthesizer)?)?;

    let mut output = grid.make_cells(&run.synthesizer, &run.spared())?;
    if output.reused > 0 {
        context.reporter.note(format!("reused {} cell(s) of an earlier run", output.reused));
    }
    let mut files = Vec::new();
    if arguments.shard.is_none() {
        let lit = output.lit().map(|lit| (lit, lit_path));
        let lit_sheets = usize::from(lit.is_some());
        let maps = output.take_maps().into_iter().zip(destination.files);
        // Each sheet's cells are freed once it is encoded. The lit sheet goes first, which frees the most
        // memory, and is then moved back to the end of the list.
        let encode = |(pictures, path): (_, PathBuf)| {
            output.encoded_sheet(&pictures, &path).map(|bytes| (path, bytes))
        };
        let sheets: Vec<_> = lit.into_iter().chain(maps).collect();
        let mut encoded: Vec<_> =
            sheets.into_par_iter().with_max_len(1).map(encode).collect::<Result<_>>()?;
        encoded.rotate_left(lit_sheets);
        files = deliver(encoded, destination.folder.as_ref(), context)?;
    }
    files.extend(output.written);
    run.report(&files, output.alignment);
    Ok(())
}
