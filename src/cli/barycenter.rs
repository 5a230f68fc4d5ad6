use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::transport::{Measure, Planner};
use crate::{Error, Result, Texture, Weights, figure, measure_file};
use serde_json::json;

use super::args::Barycenter;
use super::run::refuse_overwriting;
use super::sources::refuse_stray_weight;
use super::{Context, idle};

pub fn run(arguments: &Barycenter, context: &Context) -> anyhow::Result<()> {
    let mut paths = Vec::new();
    for path in &arguments.measures {
        refuse_stray_weight(path)?;
        paths.extend(measure_file::list(path)?);
    }
    let given = arguments.weights.clone().unwrap_or_else(Weights::equal);
    given.check(paths.len())?;
    let weights = given.values().map_or_else(|| vec![1.0; paths.len()], <[f64]>::to_vec);
    let planner = Planner::new(read_all(&paths, context)?)?
        .algorithm(arguments.planning.algorithm.unwrap_or_default())
        .order(arguments.order)
        .refine(arguments.planning.refine.unwrap_or_default())
        .seed(context.seed.unwrap_or_default())
        .cancellable(context.cancel.clone());
    let files = claim(arguments, &paths)?;

    idle::of_barycenter(arguments, &weights, context);

    let start = Instant::now();
    if let (Some(steps), Some(output)) = (arguments.steps, &arguments.output) {
        let names: Vec<_> = paths.iter().filter_map(|path| path.file_name()?.to_str()).collect();
        figure::plot_sheet(&planner, steps, arguments.plan, &names)?.save(output)?;
    }
    // For a sheet, the figures are those of the plan at equal weights.
    let plan = planner.plan(&weights)?;
    let plan_seconds = start.elapsed().as_secs_f64();
    let barycenter = planner.barycenter(&plan, &weights)?;
    if let (None, Some(output)) = (arguments.steps, &arguments.output) {
        measure_file::write(&barycenter, output)?;
    }
    if let Some(path) = &arguments.save_plan {
        measure_file::write_plan(&plan, path)?;
    }

    let (phi, lower_bound) = (planner.phi(&plan, &weights)?, planner.lower_bound(&weights)?);
    // For two measures the bounds meet, and Ψ lies between them.
    let psi = if plan.marginals().len() <= 2 { phi } else { planner.psi(&barycenter, &weights)?.min(phi) };
    let (support, ratio) = (plan.support(), if psi > 0.0 { (psi / lower_bound).max(1.0) } else { 1.0 });
    let seconds = json!({ "plan": plan_seconds, "total": context.reporter.seconds() });
    let object = json!({ "phi": phi, "psi": psi, "lower_bound": lower_bound, "support": support, "backend": "cpu", "seconds": seconds });
    let text = format!(
        "support      {support}\nphi          {phi:.9e}\npsi          {psi:.9e}\nlower bound  {lower_bound:.9e}\n\
         psi is at most {ratio:.4} times the optimum\n"
    );
    context.reporter.finish(&files, object, &text);
    Ok(())
}

fn read_all(paths: &[PathBuf], context: &Context) -> anyhow::Result<Vec<Measure>> {
    let mut measures: Vec<Measure> = Vec::new();
    for (path, reading) in paths.iter().zip(measure_file::read_all(paths)?) {
        reading.notes.iter().for_each(|note| context.reporter.note(note));
        let (dimension, first) =
            (reading.measure.dimension(), measures.first().unwrap_or(&reading.measure).dimension());
        anyhow::ensure!(
            dimension == first,
            "{} has dimension {dimension}, but {} has dimension {first}; give all the same columns, and name a column of masses 'mass'",
            path.display(),
            paths[0].display()
        );
        measures.push(reading.measure);
    }
    Ok(measures)
}

fn claim(arguments: &Barycenter, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let files: Vec<PathBuf> = arguments.output.iter().chain(&arguments.save_plan).cloned().collect();
    refuse_overwriting(&files, inputs)?;
    if let [output, plan] = &files[..]
        && std::path::absolute(output).ok() == std::path::absolute(plan).ok()
    {
        return Err(Error::Setting(format!(
            "{} cannot hold both the barycenter and the plan; name two files",
            plan.display()
        )));
    }
    let check_output = |output: &Path| match arguments.steps {
        Some(_) => Texture::check_destination(output, (1, 1), []).map(drop),
        None => measure_file::check_destination(output),
    };
    arguments.output.as_deref().map(check_output).transpose()?;
    arguments.save_plan.as_ref().map(measure_file::check_plan_destination).transpose()?;
    Ok(files)
}
