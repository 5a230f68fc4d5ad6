//! The studio's server and projects, its page in headless Chromium, and the static site.

mod aiming;
#[path = "../common/mod.rs"]
mod common;
mod first_routes;
mod formats;
mod hands;
mod lasting;
mod link;
mod materials;
mod painting;
mod projects;
mod random_edits;
mod safety;
mod session;
mod site;
mod sources;

use common::browser::program;
use common::trial;
use libtest_mimic::Arguments;

/// Tests with their names.
#[macro_export]
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const ALL: &[(&str, fn())] = &[$((stringify!($name), $name),)*];
    };
}

/// All other tests of the page also run on the static site. These need a server, or a layout that the command would make
/// bit for bit, and `site` has their counterparts.
const OF_THE_SERVER: [&str; 7] = [
    "without_the_server_nothing_is_accepted_and_the_links_stay_in_reach",
    "two_tabs_share_their_work_and_it_survives_an_interrupt",
    "two_uploads_of_one_name_give_a_command_that_works",
    "a_forwarded_port_works",
    "a_foreign_origin_gets_nowhere",
    "an_export_outlasts_changes_and_a_removed_source_comes_back",
    "a_row_for_each_source_says_how_it_lies",
];

fn main() {
    let has_browser = program("chromedriver").is_some();
    let has_site = common::site::folder().is_some();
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
        ("site", has_site && has_browser, site::ALL),
        ("site", has_site && program("geckodriver").is_some(), site::IN_FIREFOX),
    ];
    let trials = groups.into_iter().flat_map(|(group, can_run, tests)| {
        tests.iter().map(move |&(name, test)| trial(&format!("{group}::{name}"), can_run, test))
    });
    let of_the_page = [aiming::ALL, hands::ALL, painting::ALL, materials::ALL, safety::ALL].concat();
    let on_site =
        of_the_page.into_iter().filter(|(name, _)| !OF_THE_SERVER.contains(name)).map(|(name, test)| {
            trial(&format!("site::{name}"), has_site && has_browser, move || {
                session::IS_ON_SITE.set(true);
                test();
                session::IS_ON_SITE.set(false);
            })
        });
    libtest_mimic::run(&Arguments::from_args(), trials.chain(on_site).collect()).exit();
}
