//! All that the command prints. A closed pipe is no reason to fail a job, so write errors are ignored.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::memo::lock;

const BAR_STEPS: f64 = 1000.0;
/// Where there is no terminal, a line is printed for each tenth of a job that takes at least this long.
const SHORTEST_REPORTED: Duration = Duration::from_millis(500);

pub struct Reporter {
    is_quiet: bool,
    pub is_json: bool,
    bar: Option<ProgressBar>,
    start: Instant,
    tenths_reported: AtomicU64,
    /// The jobs of a batch would each say much the same.
    said: Mutex<HashSet<String>>,
}

impl Reporter {
    pub fn new(is_quiet: bool, is_json: bool) -> Arc<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")
            .expect("the template is valid");
        let has_bar = !is_quiet && stderr().is_terminal();
        let bar = has_bar
            .then(|| ProgressBar::new(BAR_STEPS as u64).with_style(style))
            .filter(|bar| !bar.is_hidden());
        Arc::new(Self {
            is_quiet,
            is_json,
            bar,
            start: Instant::now(),
            tenths_reported: AtomicU64::new(0),
            said: Mutex::default(),
        })
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn note(&self, note: impl Display) {
        let print = || drop(writeln!(stderr(), "{note}"));
        match &self.bar {
            _ if self.is_quiet || !lock(&self.said).insert(note.to_string()) => {}
            Some(bar) if bar.position() > 0 => bar.suspend(print),
            _ => print(),
        }
    }

    /// Replaces each folder by its images, and says what that left out.
    pub fn list_images(&self, paths: &[PathBuf]) -> crate::Result<Vec<PathBuf>> {
        let mut images = Vec::new();
        for path in paths {
            let listing = crate::list_images(path)?;
            listing.notes.iter().for_each(|note| self.note(note));
            images.extend(listing.images);
        }
        Ok(images)
    }

    pub fn progress(&self, done: f64) {
        let (tenths, elapsed) = ((done * 10.0) as u64, self.start.elapsed());
        if let Some(bar) = &self.bar {
            bar.set_position((done * BAR_STEPS) as u64);
        } else if self.tenths_reported.fetch_max(tenths, Ordering::Relaxed) < tenths
            && tenths < 10
            && elapsed > SHORTEST_REPORTED
        {
            self.note(format!(
                "{}% done, {} left",
                10 * tenths,
                HumanDuration(elapsed.mul_f64((1.0 - done) / done))
            ));
        }
    }

    /// Prints a command's result on standard output: the object for `--json`, else any text.
    pub fn result(&self, object: &Value, text: &str) {
        let _ = if self.is_json { writeln!(stdout(), "{object}") } else { write!(stdout(), "{text}") };
    }

    /// Says what was written, and prints the result with the files added.
    pub fn finish(&self, files: &[PathBuf], mut object: Value, text: &str) {
        self.clear();
        match files {
            [] => {}
            [file] => self.note(format!("wrote {} in {:.2} s", file.display(), self.seconds())),
            [first, rest @ ..] => self.note(format!(
                "wrote {} and {} more in {:.2} s",
                first.display(),
                rest.len(),
                self.seconds()
            )),
        }
        object["files"] = json!(files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>());
        self.result(&object, text);
    }

    pub fn fail(&self, error: impl Display) {
        self.clear();
        let _ = writeln!(stderr(), "error: {error}");
    }

    fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
