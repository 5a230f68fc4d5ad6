//! Notes on the flags that a command has no use for, as far as they are no settings of a job. Those have theirs in
//! `synthesis/idle.rs`.

use super::Context;
use super::args::{Barycenter, Command, Grid};
use crate::Mix;
use crate::figure::Plans;
use crate::transport::Order;

fn note(context: &Context, reason: &str, flags: &[(&str, bool)]) {
    for (flag, _) in flags.iter().filter(|(_, is_given)| *is_given) {
        context.reporter.note(format!("{flag} changes nothing here: {reason}"));
    }
}

pub fn of_any(command: &Command, threads: Option<u16>, context: &Context) {
    let is_text = matches!(command, Command::Completions { .. } | Command::Man);
    if is_text || matches!(command, Command::Devices) {
        let flags = [
            ("--seed", context.seed.is_some()),
            ("--threads", is_text && threads.is_some()),
            ("--json", is_text && context.reporter.is_json),
        ];
        note(context, "this command only prints", &flags);
    }
}

pub fn of_grid(arguments: &Grid, sources: usize, context: &Context) {
    let is_table = sources > 4;
    note(
        context,
        "five or more sources give a table of all pairs",
        &[("--steps", is_table && arguments.steps.is_some())],
    );
    let has_one_blend =
        !is_table && arguments.steps.is_some_and(|steps| steps == 2 || steps == 3 && sources == 2);
    note(
        context,
        "at most one cell is a blend",
        &[("--plan", has_one_blend && arguments.plan == Plans::Shared)],
    );
}

/// A tile set starts from cover, so the job does not count the other mix as a change.
pub fn of_tileset(mix: Mix, sources: usize, context: &Context) {
    note(context, "there is only one source", &[("--mix", sources == 1 && mix != Mix::Cover)]);
}

pub fn of_barycenter(arguments: &Barycenter, weights: &[f64], context: &Context) {
    let Barycenter { order, planning, steps, .. } = arguments;
    note(
        context,
        "only --order random draws anything",
        &[("--seed", context.seed.is_some() && *order != Order::Random)],
    );
    note(
        context,
        "five or more measures give a table of all pairs",
        &[("--steps", weights.len() > 4 && steps.is_some_and(|steps| steps != weights.len()))],
    );
    if weights.iter().filter(|&&weight| weight > 0.0).count() < 3 {
        let flags = [
            ("--algorithm", planning.algorithm.is_some()),
            ("--refine", planning.refine.is_some()),
            ("--order", *order != Order::Weight),
        ];
        note(context, "two measures are coupled optimally in any case", &flags);
    }
}
