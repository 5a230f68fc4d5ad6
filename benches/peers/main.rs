//! motex beside texture-synthesis and POT, on the same inputs in one run.
//!
//! The peers are installed under `target/` on first use, which needs `python3` and the network.

#[path = "../../tests/common/mod.rs"]
mod common;
mod host;
mod keeping;
mod pairs;
mod site;
mod synthesis;
mod transport;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// Of each measurement; the fastest counts.
const RUNS: usize = 3;
const MEASURE: &str = "--measure";

#[derive(Clone)]
struct Usage {
    seconds: f64,
    megabytes: f64,
    output: String,
}

/// Times a whole process. A child's peak memory starts from its parent's, so a fresh copy of this
/// program, which is still small, starts it.
fn once(command: &mut Command) -> Usage {
    let mut starter = Command::new(std::env::current_exe().unwrap());
    starter.arg(MEASURE).arg(command.get_program()).args(command.get_args()).stderr(Stdio::inherit());
    starter.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let output = starter.current_dir(command.get_current_dir().unwrap_or(Path::new("."))).output().unwrap();
    assert!(output.status.success(), "{command:?} failed");
    let text = String::from_utf8(output.stdout).unwrap();
    let (output, usage) = text.rsplit_once(MEASURE).unwrap();
    let (seconds, bytes): (f64, f64) = serde_json::from_str(usage).unwrap();
    Usage { seconds, megabytes: bytes / 1e6, output: output.into() }
}

fn measure(words: &[String]) {
    let start = Instant::now();
    let usage = Command::new(&words[0]).args(&words[1..]).spawn().unwrap().wait4().unwrap();
    assert!(usage.status.success());
    println!("{MEASURE}[{}, {}]", start.elapsed().as_secs_f64(), usage.rusage.maxrss);
}

/// Takes the commands in turns, so that a busy spell of the machine hits them alike.
fn fastest<const N: usize>(mut commands: [Command; N]) -> [Usage; N] {
    let rounds: Vec<[Usage; N]> = (0..RUNS).map(|_| commands.each_mut().map(once)).collect();
    std::array::from_fn(|index| {
        rounds
            .iter()
            .map(|round| &round[index])
            .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
            .unwrap()
            .clone()
    })
}

/// Where the peers are installed.
fn peers(path: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(path)
}

/// A Python with these packages, which are installed on first use.
fn python(name: &str, packages: &[&str]) -> Command {
    let (python, ready) = (peers(name).join("bin/python"), peers(name).join("ready"));
    if !ready.exists() {
        once(Command::new("python3").args(["-m", "venv"]).arg(peers(name)));
        once(Command::new(&python).args(["-m", "pip", "install", "--quiet"]).args(packages));
        std::fs::write(ready, "").unwrap();
    }
    Command::new(python)
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).collect();
    if words.first().is_some_and(|word| word == MEASURE) {
        return measure(&words[1..]);
    }
    let parts: Vec<String> = words.into_iter().filter(|word| !word.starts_with('-')).collect();
    for (name, run) in [
        ("synthesis", synthesis::run as fn()),
        ("host", host::run),
        ("site", site::run),
        ("pairs", pairs::run),
        ("keeping", keeping::run),
        ("transport", transport::run),
    ] {
        if parts.is_empty() || parts.iter().any(|part| part == name) {
            run();
        }
    }
}
