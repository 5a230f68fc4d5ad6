//! Where a job's time goes, and how much of it no GPU could take over.

use std::process::Command;

use serde_json::Value;

use crate::RUNS;
use crate::common::Desk;
use crate::synthesis::desk_with_materials;

const STAGES: [&str; 6] = ["reading", "analysis", "plan", "synthesis", "mix", "writing"];

fn number(report: &Value, pointer: &str) -> f64 {
    report.pointer(pointer).and_then(Value::as_f64).unwrap()
}

/// How often `perf` found any thread of a job running.
struct Samples {
    all: usize,
    /// In motex's own program, rather than in a driver, a library of the system's or the kernel.
    own: usize,
}

/// None without `perf`, or without the right to use it.
fn sampled(desk: &Desk, line: &str) -> Option<Samples> {
    let perf = |words: &str| {
        let mut command = Command::new("perf");
        command.args(words.split(' ')).current_dir(desk.path(""));
        command
    };
    let job = desk.command(line);
    let recording = perf("record -e cpu-clock -F 2000 -o perf.data --")
        .arg(job.get_program())
        .args(job.get_args())
        .output();
    recording.ok().filter(|output| output.status.success())?;
    let listing = String::from_utf8(perf("script -i perf.data -F ip,dso").output().ok()?.stdout).ok()?;
    let own = listing.lines().filter(|sample| sample.ends_with("/motex)")).count();
    Some(Samples { all: listing.lines().count(), own })
}

/// The processor time of motex's own code in a run on the GPU, over the whole of a run on the CPU.
fn host_share(desk: &Desk, line: &str) -> Option<f64> {
    let least = |backend: &str, count: fn(Samples) -> usize| {
        (0..RUNS).map(|_| sampled(desk, &format!("{line} --backend {backend}")).map(count)).min().flatten()
    };
    Some(least("gpu", |samples| samples.own)? as f64 / least("cpu", |samples| samples.all)? as f64)
}

pub fn run() {
    let desk = desk_with_materials();
    let seconds = |report: &Value| number(report, "/seconds");
    let percent = |share: f64| format!("{:.0} %", 100.0 * share);
    println!(
        "\n| Job | Seconds | {} | Host | MB moved | Read-backs |\n|{}",
        STAGES.join(" | "),
        "---|".repeat(11)
    );
    for (name, line) in [
        ("Two 1K natural images", "blend ice-1k.png leaves-1k.png -o out.png"),
        ("Two 1K walls of six maps", "blend --materials bricks bond -o out"),
        ("A 1K wall under ice, `--mix cover`", "blend --materials bond ice --mix cover -o out"),
    ] {
        let cpu = (0..RUNS).map(|_| desk.run(line)).min_by(|a, b| seconds(a).total_cmp(&seconds(b))).unwrap();
        let stages = STAGES.map(|stage| percent(number(&cpu, &format!("/stages/{stage}")) / seconds(&cpu)));
        let with_gpu = if motex::devices().len() > 1 {
            let gpu = &desk.run(&format!("{line} --backend gpu"))["gpu"];
            let megabytes = (number(gpu, "/bytes_uploaded") + number(gpu, "/bytes_downloaded")) / 1e6;
            let host = host_share(&desk, line).map_or("needs perf".into(), percent);
            format!("{host} | {megabytes:.0} | {}", gpu["read_backs"])
        } else {
            " | |".into()
        };
        println!("| {name} | {:.2} | {} | {with_gpu} |", seconds(&cpu), stages.join(" | "));
    }
}
