//! The studio's server and projects, and its page in headless Chromium.

mod aiming;
mod browser;
#[path = "../common/mod.rs"]
mod common;
mod first_routes;
mod formats;
mod hands;
mod lasting;
mod materials;
mod painting;
mod projects;
mod random_edits;
mod safety;
mod session;
mod sources;

use common::trial;
use libtest_mimic::Arguments;

/// Tests with their names.
#[macro_export]
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const ALL: &[(&str, fn())] = &[$((stringify!($name), $name),)*];
    };
}

fn main() {
    let has_browser = browser::driver().is_some();
    let groups = [
        ("first_routes", true, &first_routes::ALL[..]),
        ("formats", true, formats::ALL),
        ("lasting", true, lasting::ALL),
        ("random_edits", true, random_edits::ALL),
        ("projects", true, projects::ALL),
        ("sources", true, sources::ALL),
        ("aiming", has_browser, aiming::ALL),
        ("hands", has_browser, hands::ALL),
        ("painting", has_browser, painting::ALL),
        ("materials", has_browser, materials::ALL),
        ("safety", has_browser, safety::ALL),
    ];
    let trials = groups.into_iter().flat_map(|(group, can_run, tests)| {
        tests.iter().map(move |&(name, test)| trial(&format!("{group}::{name}"), can_run, test))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit();
}
