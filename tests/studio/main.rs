//! The studio's server, and its page in headless Chromium.

mod browser;
#[path = "../common/mod.rs"]
mod common;
mod page;
mod server;

use common::trial;
use libtest_mimic::Arguments;

fn main() {
    let has_browser = browser::driver().is_some();
    let server = server::ALL.map(|(name, test)| trial(&format!("server::{name}"), true, test));
    let page = page::ALL.map(|(name, test)| trial(&format!("page::{name}"), has_browser, test));
    libtest_mimic::run(&Arguments::from_args(), server.into_iter().chain(page).collect()).exit();
}
