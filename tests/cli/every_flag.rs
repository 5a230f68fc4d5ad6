//! No flag is ignored in silence: each of every command changes the result, or gets a note or a refusal.

use std::collections::BTreeSet;

use crate::common::drawing::{bond, draw};
use crate::common::{Desk, mask, to_texture};

/// A value that is not the default. `#` stands for the first source.
const SAMPLES: &str = "algorithm reference|avoid spots|brightness 0.7|cells out/cells|corners 4,2,60,5,58,61,1,57|coverage out/shares|\
    elevation 0.2|even|export unity|frames 6|from leaves.png|gradient vertical|grey|hole corner.png|hollows -1|keep #|layers out/layers|\
    layout spot.png|lie snow|lit out/lit.png|masks spot.png|materials|method patches|mix other|order given|patch-size 0.4|pieces off|\
    plan shared|project out/work.motex|quality best|refine 2|relief 2|rotate 90|roughness 0.3|save-plan out/plan.csv|scale 0.75|seed 5|\
    shard 1/2|size 48|softness 0.8|source-size 48|splat out/splat.png|steps 4|thickness 0.5|tint ff8080|variants 2|vary flip|\
    weights uneven|wrap x|border 0.2|outline 1|padding 2|shadow 2";
/// These choose where and how a job runs or reports, and must not change its result.
const OF_THE_RUN: [&str; 7] = ["backend", "help", "json", "output", "quiet", "threads", "version"];

/// The command, its sources, and its other flags.
const JOBS: [(&str, &str, &str); 19] = [
    ("blend", "ice.png", "-o out/a.png"),
    ("blend", "ice.png clay.png", "-o out/a.png"),
    ("blend", "wall.png leaves.png", "-o out/a.png --mix cover"),
    ("blend", "wall.png wall.png", "-o out/a.png --mix cover"),
    ("blend", "ice.png clay.png", "-o out/a.png --keep ice.png --weights 1,0"),
    ("blend", "ice.png clay.png", "-o out/a.png --method patches"),
    ("blend", "rock moss", "-o out/a --materials"),
    ("grid", "ice.png clay.png", "-o out/a.png --size 32 --steps 3"),
    ("grid", "ice.png clay.png leaves.png bricks.png wall.png", "-o out/a.png --size 16"),
    ("morph", "ice.png clay.png", "-o out/a.gif --frames 4 --size 32"),
    ("tile", "bricks.png", "-o out/a.png"),
    ("tile", "wall.png", "-o out/a.png"),
    ("tileset", "ice.png clay.png", "-o out/a --size 16"),
    ("tileset", "ice.png", "-o out/a --size 16"),
    ("material", "bricks.png", "-o out/a"),
    ("fill", "clay.png", "-o out/a.png --hole spot.png"),
    ("render", "cover.motex", "-o out/a.png"),
    ("barycenter", "a.csv b.csv", "-o out/a.csv"),
    ("devices", "", ""),
];

#[derive(PartialEq)]
struct Outcome {
    is_done: bool,
    files: Vec<Vec<u8>>,
    notes: BTreeSet<String>,
}

fn outcome(desk: &Desk, line: &str) -> Outcome {
    std::fs::remove_dir_all(desk.path("out")).ok();
    let output = desk.command(line).arg("--json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let is_note = |line: &&str| !line.starts_with("wrote ") && !line.contains("% done");
    Outcome {
        is_done: output.status.success(),
        files: report["files"]
            .as_array()
            .into_iter()
            .flatten()
            .map(|file| desk.read(file.as_str().unwrap()))
            .collect(),
        notes: String::from_utf8_lossy(&output.stderr).lines().filter(is_note).map(Into::into).collect(),
    }
}

fn flags_of(desk: &Desk, command: &str) -> Vec<String> {
    let help = String::from_utf8(desk.command(&format!("help {command}")).output().unwrap().stdout).unwrap();
    let listed = help.lines().filter(|line| line.starts_with("      --") || line.starts_with("  -"));
    listed.filter_map(|line| Some(line.split_once("--")?.1.split(' ').next()?.into())).collect()
}

#[test]
fn every_flag_of_every_command_has_an_effect_a_note_or_a_refusal() {
    let desk = Desk::new();
    to_texture(&draw(96, 0.1, bond(3.0, 6.0))).save(desk.path("wall.png")).unwrap();
    mask(32, 32, |x, y| x.abs_diff(16) + y.abs_diff(16) < 6).save(desk.path("spot.png")).unwrap();
    mask(32, 32, |x, y| x + y < 9).save(desk.path("corner.png")).unwrap();
    desk.material("rock", "ice");
    desk.material("moss", "leaves");
    desk.write("a.csv", "0,0\n1,3\n5,1\n");
    desk.write("b.csv", "2,2\n7,3\n");
    desk.run("blend ice.png clay.png --mix cover -o a.png --project cover.motex");

    let mut silent = Vec::new();
    for (command, sources, others) in JOBS {
        let line = format!("{command} {sources} {others}");
        let (plain, count) =
            (outcome(&desk, &line), if command == "render" { 2 } else { sources.split(' ').count() });
        assert!(plain.is_done, "{line}: {:?}", plain.notes);
        let flags = flags_of(&desk, command);
        assert!(flags.contains(&"seed".into()), "{flags:?}");
        for flag in flags
            .iter()
            .filter(|flag| !OF_THE_RUN.contains(&flag.as_str()) && !others.contains(&format!("--{flag}")))
        {
            let sample = SAMPLES.split('|').find(|sample| sample.split(' ').next() == Some(flag));
            let sample = (sample.unwrap_or_else(|| panic!("--{flag} needs a sample")))
                .replace('#', sources.split(' ').next().unwrap())
                .replace("spots", &vec!["corner.png"; count].join(","))
                .replace("uneven", &["3", "1"][..count.min(2)].join(","))
                .replace("other", if command == "tileset" { "average" } else { "cover" });
            let changed = outcome(&desk, &format!("{line} --{sample}"));
            // A lone weight is all of it.
            let is_met = flag == "weights" && count == 1;
            if changed.is_done
                && changed.files == plain.files
                && changed.notes.is_subset(&plain.notes)
                && !is_met
            {
                silent.push(format!("{line} --{sample}"));
            }
        }
    }
    assert!(silent.is_empty(), "{silent:#?}");
}

#[test]
fn notes_and_refusals_name_all_that_was_asked_and_nothing_else() {
    let desk = Desk::with("stress-3");
    let report = desk.run("blend ice.png --roughness 0.3 --relief 2 --elevation 0.1 -o out.png");
    assert!(crate::common::noted(&report, "roughness or its elevation or its relief"));
    desk.refuse(
        "morph ice.png clay.png --method patches -o new.gif",
        2,
        &["a morph needs the layers method"],
    );
    let [own, other] = ["", "--seed 0"].map(|flag| {
        desk.run(&format!("render seed7.motex -o out.png {flag}"));
        desk.image("out.png")
    });
    assert!(own != other);
}

#[cfg(target_os = "linux")]
#[test]
fn under_a_cap_on_memory_a_job_is_done_or_refused() {
    let desk = Desk::with("stress-3/object");
    for line in [
        "fill ball.png --hole ball-mask.png --source-size 8192",
        "blend ground.png --even --source-size 10000 --size 64",
        "blend ball.png --avoid ball-mask.png --source-size 10000 --size 64",
        "blend ball.png --rotate 30 --source-size 9000 --size 64",
        "tile ball.png --corners 9,9,240,5,250,250,3,240 --source-size 9000",
        "tile ball.png --avoid ball-mask.png --source-size 6000",
        "material ball.png --source-size 5000",
    ] {
        let name = if line.starts_with("material") { "out" } else { "out.png" };
        let script = format!("ulimit -v 2097152; exec \"$0\" {line} --backend cpu --threads 2 -o {name}");
        let output = std::process::Command::new("sh")
            .args(["-c", &script, crate::common::MOTEX])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        let words = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() || output.status.code() == Some(1) && words.contains("ulimit"),
            "{line}: {words}"
        );
    }
}
