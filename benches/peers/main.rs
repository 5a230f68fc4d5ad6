//! motex beside texture-synthesis and POT, on the same inputs in one run.
//!
//! The peers are installed under `target/` on first use, which needs `python3` and the network.

#[path = "../../tests/common/mod.rs"]
mod common;
mod synthesis;
mod transport;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// Of each measurement; the fastest counts.
const RUNS: usize = 3;

#[derive(Clone)]
struct Usage {
    seconds: f64,
    megabytes: f64,
    output: String,
}

/// Times a whole process.
fn once(command: &mut Command) -> Usage {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let output = std::io::read_to_string(child.stdout.take().unwrap()).unwrap();
    let usage = child.wait4().unwrap();
    assert!(usage.status.success(), "{command:?} failed");
    Usage { seconds: start.elapsed().as_secs_f64(), megabytes: usage.rusage.maxrss as f64 / 1e6, output }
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

fn main() {
    let parts: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in [("synthesis", synthesis::run as fn()), ("transport", transport::run)] {
        if parts.is_empty() || parts.iter().any(|part| part == name) {
            run();
        }
    }
}
