//! Where a job's time goes, and how much of it no GPU could take over.

use serde_json::Value;

use crate::RUNS;
use crate::synthesis::desk_with_materials;

const STAGES: [&str; 6] = ["reading", "analysis", "plan", "synthesis", "mix", "writing"];

fn number(report: &Value, pointer: &str) -> f64 {
    report.pointer(pointer).and_then(Value::as_f64).unwrap()
}

pub fn run() {
    let desk = desk_with_materials();
    let fastest = |line: String, seconds: &dyn Fn(&Value) -> f64| {
        (0..RUNS).map(|_| desk.run(&line)).min_by(|a, b| seconds(a).total_cmp(&seconds(b))).unwrap()
    };
    let all = |report: &Value| number(report, "/seconds");
    let on_host = |report: &Value| all(report) - number(report, "/gpu/seconds_waited");

    println!(
        "\n| Job | Seconds | {} | Host | Dispatches | Read-backs |\n|{}",
        STAGES.join(" | "),
        "---|".repeat(11)
    );
    for (name, line) in [
        ("Two 1K natural images", "blend ice-1k.png leaves-1k.png -o out.png"),
        ("Two 1K walls of six maps", "blend --materials bricks bond -o out"),
        ("A 1K wall under ice, `--mix cover`", "blend --materials bond ice --mix cover -o out"),
        (
            "Two sources, 256×256, `--method patches`",
            "blend leaves.png bricks.png --method patches -o out.png",
        ),
    ] {
        let cpu = fastest(line.into(), &all);
        let percent = |seconds: f64| format!("{:.0} %", 100.0 * seconds / all(&cpu));
        let stages = STAGES.map(|stage| percent(number(&cpu, &format!("/stages/{stage}"))));
        let with_gpu = if motex::devices().len() > 1 {
            let gpu = fastest(format!("{line} --backend gpu"), &on_host);
            format!(
                "{} | {} | {}",
                percent(on_host(&gpu)),
                gpu["gpu"]["dispatches"],
                gpu["gpu"]["read_backs"]
            )
        } else {
            " | |".into()
        };
        println!("| {name} | {:.2} | {} | {with_gpu} |", all(&cpu), stages.join(" | "));
    }
}
