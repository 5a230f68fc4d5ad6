//! Checks that need another program. Each is ignored where that is missing, but not in CI.

#[path = "../common/mod.rs"]
mod common;
mod file_systems;
mod tiled;

use std::process::Command;

use common::trial;
use libtest_mimic::Arguments;

fn runs(program: &str, arguments: &[&str]) -> bool {
    let output = Command::new(program).args(arguments).env("QT_QPA_PLATFORM", "offscreen").output();
    output.is_ok_and(|output| output.status.success())
}

fn main() {
    let has_strace = runs("strace", &["true"]);
    let trials = vec![
        trial(
            "tiled_draws_a_map_without_seams",
            cfg!(unix) && runs("tmxrasterizer", &["--version"]),
            tiled::a_map_has_no_seams,
        ),
        trial("a_refused_sync_is_no_failure_but_a_failed_one_is", has_strace, file_systems::refused_sync),
        trial(
            "a_new_project_needs_neither_links_nor_a_rename_that_spares",
            has_strace,
            file_systems::no_links,
        ),
        trial("a_kill_leaves_all_old_maps_or_all_new_ones", has_strace, file_systems::killed_between_renames),
        trial("two_runs_at_once_leave_the_maps_of_one", has_strace, file_systems::two_runs_at_once),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
