//! What only the static site has: a first visit, the browser's storage, and workers.

use std::sync::atomic::Ordering;

use serde_json::json;

use crate::common::browser::Browser;
use crate::common::site::Site;
use crate::common::studio::Studio;
use crate::common::{Desk, repository, wait_until};
use crate::session::{RIGHT, Session, assert_alike, is_same};

crate::tests!(
    a_first_visit_shows_the_sample_and_the_next_needs_no_network,
    work_outlasts_its_tab_and_two_tabs_keep_theirs_apart,
    full_or_denied_storage_is_told_and_the_project_still_downloads,
    loose_pieces_lie_as_they_do_natively,
    projects_of_all_versions_open_and_a_damaged_one_changes_nothing,
    an_export_outlasts_changes_and_can_be_cancelled,
    a_job_beyond_the_memory_is_refused,
    a_dead_worker_is_replaced,
);

pub const IN_FIREFOX: &[(&str, fn())] = &[("firefox_paints_cancels_exports_and_remembers", in_firefox)];

const SAVED: &str = "$('#project').dataset.state === 'saved'";

/// The script runs before the page's own.
fn visit(script: &str) -> Session {
    let desk = Desk::new();
    let browser = Browser::open(&desk.path("downloads"), false);
    browser.prepare_pages(script);
    Session::on_site(desk, browser)
}

impl Session {
    /// Opens a small project of the command's, `small.motex`.
    fn small(self) -> Self {
        self.desk.write(
            "small.motex",
            Studio::start(&self.desk, "ice.png clay.png --size 128").bytes("api/project"),
        );
        self.open_project("small.motex");
        self
    }

    /// It is the project's stroke of this number.
    fn paint(&self, x: i32, count: usize) {
        self.browser.press("2");
        self.browser.drag("#stage", &[(x, -50), (x, 50)]);
        self.wait_for_strokes(count);
        self.settle();
    }

    fn wait_until_saved(&self) {
        wait_until("the work is stored", || self.studio.get("api/brief")["project"]["isSaved"] == true);
        self.browser.wait_for(SAVED);
    }

    fn reload(&self) {
        // Firefox's driver would reload past the service worker.
        self.browser.visit(&self.studio.site().url);
        self.browser.wait_for("$('#status').dataset.state === 'sharp'");
    }

    fn wait_for_error(&self, pattern: &str) {
        self.browser
            .wait_for(&format!("!$('#error').hidden && /{pattern}/.test($('#error-text').textContent)"));
    }

    /// Asks for a layout that would take minutes, and cancels it once it shows progress.
    fn cancel_a_long_layout(&self) {
        let before = (self.recipe(), self.reds(0, 0));
        for edit in [json!({ "quality": "best" }), json!({ "width": 4096 }), json!({ "height": 4096 })] {
            self.studio.edit(edit);
        }
        self.browser
            .wait_for("$('#height').value === '4096' && !$('#busy').hidden && $('#progress').position > 0");
        self.browser.click("#cancel");
        self.browser.wait_for("$('#height').value !== '4096'");
        self.settle();
        assert_eq!(self.recipe()["strokes"], before.0["strokes"]);
        // The first changes may have been finished before the last came, and undo leads back through them.
        while self.recipe() != before.0 {
            let revision = self.studio.get("api/brief")["revision"].clone();
            self.browser.click("#undo");
            wait_until("a step is undone", || self.studio.get("api/brief")["revision"] != revision);
        }
        self.settle();
        assert_eq!(self.reds(0, 0), before.1);
    }
}

fn a_first_visit_shows_the_sample_and_the_next_needs_no_network() {
    let session = visit(
        "window.refused = []; addEventListener('securitypolicyviolation', (event) => refused.push(event.blockedURI))",
    );
    let (browser, site) = (&session.browser, session.studio.site());
    let picture = session.reds(0, 0);
    assert!(picture.iter().any(|red| (red - picture[0]).abs() > 20.0));
    browser.wait_for(
        "[...document.images].every((image) => image.naturalWidth > 0) && document.images.length === 6",
    );
    let foreign = "performance.getEntriesByType('resource').map(({ name }) => name).filter((name) => !name.includes(location.href))";
    assert_eq!(
        browser.eval(&format!("[{foreign}, refused, crossOriginIsolated, $('#error').hidden]")),
        json!([[], [], false, true])
    );
    browser.wait_for("navigator.serviceWorker.controller !== null");
    assert_eq!(*site.missed.lock().unwrap(), [""; 0]);

    site.is_up.store(false, Ordering::Relaxed);
    session.reload();
    assert_eq!(session.reds(0, 0), picture);
    browser.click("#export");
    session.exported("blend.zip");
    browser.click("#show-projects");
    browser.click("#new-project");
    browser
        .wait_for("$('#status').dataset.state === 'empty' && $('#project').textContent === 'untitled.motex'");
}

fn work_outlasts_its_tab_and_two_tabs_keep_theirs_apart() {
    let session = visit("").small();
    let (browser, url) = (&session.browser, &session.studio.site().url);
    session.paint(-100, 1);
    session.wait_until_saved();
    let look = || (session.recipe(), session.reds(-100, 0), browser.eval("$('#project').textContent"));
    let painted = look();
    session.reload();
    assert_eq!(look(), painted);

    let (first, second) = (browser.tab(), browser.new_tab());
    browser.use_tab(&second);
    browser.visit(url);
    browser.wait_for("$('#status').dataset.state === 'sharp'");
    assert_eq!(session.recipe(), painted.0);
    session.paint(0, 2);
    session.wait_until_saved();
    let of_second = session.recipe();

    browser.use_tab(&first);
    session.paint(100, 2);
    browser.wait_for("$('#notice-text').textContent.includes('goes on as small-2.motex')");
    session.wait_until_saved();
    let of_first = session.recipe();
    assert_ne!(of_first, of_second);
    browser.close_tab();

    browser.use_tab(&second);
    session.reload();
    assert_eq!(session.recipe(), of_second);
    browser.click("#show-projects");
    browser.wait_for("$('#project-list .open')?.textContent === 'small-2.motex'");
    browser.click("#project-list .open");
    browser.wait_for("$('#project').textContent === 'small-2.motex'");
    assert_eq!(session.recipe(), of_first);
}

fn full_or_denied_storage_is_told_and_the_project_still_downloads() {
    let denied = visit("indexedDB.open = () => { throw new DOMException('', 'SecurityError'); }");
    denied.wait_for_error("not saved.*denies");
    denied.paint(0, 1);
    denied.browser.click("#project");
    denied.desk.write("kept.motex", denied.downloaded("sample.motex"));
    assert!(is_same(&Studio::start(&denied.desk, "kept.motex").get("api/state")["recipe"], &denied.recipe()));
    drop(denied);

    // Chromium remembers the room that it found at the first write, so the quota comes before that.
    let (desk, site) = (Desk::new(), Site::serve());
    let browser = Browser::open(&desk.path("downloads"), false);
    let origin = site.url.split('/').take(3).collect::<Vec<_>>().join("/");
    browser.devtools("Storage.overrideQuotaForOrigin", json!({ "origin": origin, "quotaSize": 1000 }));
    let full = Session::visiting(site, desk, browser).small();
    full.paint(0, 1);
    full.wait_for_error("not saved.*storage is full");
    full.browser.devtools("Storage.overrideQuotaForOrigin", json!({ "origin": origin }));
    full.browser.wait_for(&format!("{SAVED} && $('#error').hidden"));
    full.reload();
    full.wait_for_strokes(1);
}

fn projects_of_all_versions_open_and_a_damaged_one_changes_nothing() {
    let session = visit("");
    let Session { browser, desk, studio } = &session;
    let folders = ["release-2", "release-3"].map(|name| repository("tests/fixtures").join(name));
    let files =
        folders.iter().flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path());
    let projects: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "motex")).collect();
    assert!(projects.len() >= 6);
    for (index, project) in projects.iter().enumerate() {
        desk.write("old.motex", std::fs::read(project).unwrap());
        session.open_project("old.motex");
        studio.edit(json!({ "export": { "name": format!("old{index}"), "divisor": 1 } }));
        browser.click("#export");
        browser.wait_for(&format!("$('#files a')?.textContent.startsWith('old{index}')"));
        let name = browser.eval("$('#files a').textContent").as_str().unwrap().to_owned();
        desk.run(&format!("render old.motex -o {name}"));
        assert_alike(&session.downloaded(&name), &desk.read(&name));
    }

    let before = session.recipe();
    desk.write("cut.motex", &desk.read("old.motex")[..5000]);
    browser.drop_files(&[desk.path("cut.motex")]);
    session.wait_for_error("cut.motex.*cut short");
    assert_eq!(session.recipe(), before);
}

/// Their places are found again whenever a project opens.
fn loose_pieces_lie_as_they_do_natively() {
    let session = visit("");
    let [pebbles, gravel] = ["pebbles", "gravel"].map(|name| repository("materials").join(name));
    let sources = format!("'{}' '{}'", pebbles.display(), gravel.display());
    let report = session.desk.run(&format!("blend --materials {sources} -o made --project loose.motex"));
    assert!(report["sources"].as_array().unwrap().iter().all(|source| source["strategy"] == "heaped"));
    session.open_project("loose.motex");
    session.studio.edit(json!({ "export": { "name": "loose", "divisor": 1 } }));
    session.browser.click("#export");
    session.exported("loose.zip");
}

fn an_export_outlasts_changes_and_can_be_cancelled() {
    let session = visit("").small();
    let Session { browser, desk, studio } = &session;
    session.paint(0, 1);
    desk.write("then.motex", studio.bytes("api/project"));
    browser.eval("$('#export').click()");
    browser.type_into("#puck", RIGHT);
    studio.edit(json!({ "width": 64 }));
    desk.run("render then.motex -o then.png");
    assert_alike(&session.downloaded("blend.png"), &desk.read("then.png"));
    session.settle();
    session.cancel_a_long_layout();

    studio.edit(json!({ "export": { "name": "large", "divisor": 1, "factor": 4 } }));
    session.settle();
    let before = session.recipe();
    browser.eval(
        "($('#export').click(), new Promise((next) => setTimeout(next)).then(() => $('#cancel').click()))",
    );
    browser.wait_for("!$('#export').disabled");
    assert_eq!(
        (browser.eval("$('#exported').hidden && $('#error').hidden"), session.recipe()),
        (json!(true), before)
    );
}

fn a_job_beyond_the_memory_is_refused() {
    let session = visit("Object.defineProperty(navigator, 'deviceMemory', { value: 0.5 })").small();
    for edit in [json!({ "width": 4096 }), json!({ "height": 4096 })] {
        session.studio.edit(edit);
    }
    session.wait_for_error("4096×4096 needs about.*the browser leaves.*motex studio");
    session.browser.click("#undo");
    session.settle();
    assert_eq!(session.browser.eval("$('#error').hidden"), true);
}

fn a_dead_worker_is_replaced() {
    let session = visit(
        "Worker = class extends Worker { constructor(...words) { super(...words); window.worker = this; } }",
    )
    .small();
    // The first ends without a word, and the second at a message that it cannot take.
    for (count, kill) in [(1, "worker.terminate()"), (2, "worker.postMessage({})")] {
        session.paint(100 * count as i32 - 150, count);
        session.wait_until_saved();
        let before = (session.recipe(), session.reds(-50, 0));
        session.browser.eval(kill);
        session.wait_for_error("motex stopped.*back as it was last saved");
        session.settle();
        assert_eq!((session.recipe(), session.reds(-50, 0)), before);
        session.browser.click("#dismiss");
    }
    session.paint(0, 3);
}

fn in_firefox() {
    let desk = Desk::new();
    let browser = Browser::firefox(&desk.path("downloads"));
    let session = Session::on_site(desk, browser).small();
    let bare = session.red(0, 0);
    session.paint(0, 1);
    assert!(session.red(0, 0) > bare + 20.0);
    session.cancel_a_long_layout();
    session.browser.click("#export");
    session.exported("blend.png");
    session.wait_until_saved();
    let picture = session.reds(0, 0);
    session.browser.wait_for("navigator.serviceWorker.controller !== null");
    session.studio.site().is_up.store(false, Ordering::Relaxed);
    session.reload();
    assert_eq!(session.reds(0, 0), picture);
}
