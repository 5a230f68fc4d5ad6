use crate::frontend::sizing::Cell;
use crate::{Result, figure};

use super::Context;
use super::args::Grid;
use super::job::Job;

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

    let output = grid.run(&job.synthesizer)?;
    if output.reused > 0 {
        context.reporter.note(format!("reused {} cell(s) of an earlier run", output.reused));
    }
    let mut files = output.sheet.map(|sheet| destination.save(&sheet)).transpose()?.unwrap_or_default();
    if let Some(lit) = output.lit {
        lit.save(&lit_path)?;
        files.push(lit_path);
    }
    files.extend(output.written);
    job.report(&files, output.alignment);
    Ok(())
}
