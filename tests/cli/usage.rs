use crate::common::{Desk, noted, succeeded};

#[test]
fn bad_input_is_refused_by_name_before_any_work() {
    let desk = Desk::new();
    desk.write("broken.png", "not an image");
    desk.write("empty/notes.txt", "BMW textures to come");
    for (line, status, words) in [
        ("blend missing.png -o new/o.png", 1, &["missing.png", "check the path"][..]),
        ("blend ice.png broken.png -o o.png", 1, &["broken.png", "not an image"]),
        ("grid empty -o o.png", 1, &["empty", "no images"]),
        ("blend ice.png clay.png -o o.png --weights 1,2,3", 2, &["3 weight(s) for 2 source(s)"]),
        ("blend ice.png clay.png -o o.png --weights -1,2", 2, &["negative"]),
        ("blend ice.png clay.png -o o.png --weights NaN,2", 2, &["NaN", "finite"]),
        ("blend ice.png clay.png -o o.png --weights 0,0", 2, &["all weights are zero"]),
        ("blend ice.png clay.png -o o.png --weights 1,,2", 2, &["not a number"]),
        ("blend ice.png clay.png -o o.png --weights 25%,3", 2, &["percentages"]),
        ("blend ice.png clay.png -o o.png --weights 1,1 --gradient vertical", 2, &["cannot be used with"]),
        ("blend ice.png clay.png -o o.png --gradient corners", 2, &["4 sources"]),
        ("blend ice.png clay.png leaves.png -o o.png --masks ice.png", 2, &["1 mask(s) for 3"]),
        ("blend ice.png clay.png -o o.png --method patches --gradient vertical", 2, &["layers method"]),
        ("blend ice.png -o o.png --size 8", 2, &["minimum is 16×16"]),
        ("blend ice.png -o o.png --size 100000x64", 2, &["limit is 16384"]),
        ("blend ice.png clay.png leaves.png -o o.png --size 16384", 2, &["limit is 2"]),
        ("blend ice.png -o o.png --size big", 2, &["640x360"]),
        ("blend ice.png -o new/o.psd", 2, &["o.psd", ".png"]),
        ("blend ice.png -o ice.png/o.png", 1, &["cannot write ice.png/o.png"]),
        ("grid ice.png -o o.png", 2, &["at least two"]),
        ("grid ice.png clay.png -o o.png --steps 1", 2, &["2 to 64"]),
        ("grid ice.png clay.png -o o.png --size 8192", 2, &["sheet", "too large"]),
        ("grid ice.png clay.png -o o.png --shard 1/2", 2, &["--cells"]),
        ("grid ice.png clay.png -o o.png --cells c --shard 0/2", 2, &["1/N"]),
        ("morph ice.png clay.png -o o.mp4", 2, &["o.mp4", ".gif"]),
        ("morph ice.png clay.png -o o.gif --frames 0", 2, &["2 to 10000"]),
    ] {
        desk.refuse(line, status, words);
    }
    desk.refuse(&format!("blend {} -o o.png", ["ice.png"; 65].join(" ")), 2, &["limit is 64"]);
}

#[test]
fn without_an_adapter_gpu_fails_and_auto_says_so_in_one_line() {
    let desk = Desk::new();
    let run = |backend: &str| {
        let mut command = desk.command(&format!("blend ice.png -o o.png --json --backend {backend}"));
        command.env("WGPU_ADAPTER_NAME", "no such adapter").output().unwrap()
    };
    let refused = run("gpu");
    assert!(
        refused.status.code() == Some(1)
            && String::from_utf8_lossy(&refused.stderr).contains("no GPU adapter")
    );
    let report = succeeded(run("auto"));
    assert!(report["backend"] == "cpu" && noted(&report, "no hardware GPU found; using the CPU"));
}

#[test]
fn json_is_the_only_output_and_quiet_is_quiet() {
    let report = Desk::new().run("blend ice.png clay.png -o out/o.png --quiet");
    assert_eq!(report["notes"], "");
    assert_eq!(report["files"], serde_json::json!(["out/o.png"]));
    assert!(report["seconds"].as_f64() > Some(0.0) && report["alignment"].as_f64() > Some(0.0));
}

#[test]
fn devices_ends_with_the_cpu() {
    let report = Desk::new().run("devices");
    let devices = report["devices"].as_array().unwrap();
    assert_eq!(devices.last().unwrap()["backend"], "cpu");
    assert_eq!(devices.iter().filter(|device| device["auto"] == true).count(), 1);
}

#[test]
fn help_completions_and_the_man_page_cover_the_commands() {
    let desk = Desk::new();
    let text = |line: &str| String::from_utf8(desk.command(line).output().unwrap().stdout).unwrap();
    for command in ["", "blend", "grid", "morph", "studio", "barycenter"] {
        assert!(text(&format!("{command} --help")).contains("Examples:\n  motex"), "{command}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(text(&format!("completions {shell}")).contains("source-size"), "{shell}");
    }
    assert!(
        [".TH motex 1", "MOTEX BARYCENTER", r"\-\-masks"].iter().all(|words| text("man").contains(words))
    );
}

#[test]
fn sizes_may_be_in_k_and_slips_get_their_remedy() {
    let desk = Desk::new();
    desk.run("blend ice.png --size 0.125Kx32 --source-size 0.0625k -o out.png");
    assert_eq!(desk.image("out.png").dimensions(), (128, 32));
    desk.refuse("blend ice.png clay.png --weights 1 3 -o o.png", 2, &["--weights 1,3"]);
    desk.refuse("barycenter ice.png clay.png --weights 25% 75%", 2, &["--weights 1,3"]);
    desk.refuse("blend ice.png -o .", 2, &["is a folder", "blend.png"]);
    desk.refuse("blend ice.png -o new/", 2, &["is a folder"]);
}

#[test]
fn wildcards_are_expanded_where_no_shell_has() {
    let desk = Desk::new();
    for (name, sample) in [("a10.png", "ice"), ("a2.png", "clay"), (".a3.png", "ice"), ("b.png", "ice")] {
        desk.write(&format!("tex [old]/{name}"), desk.read(&format!("{sample}.png")));
    }
    let pattern = ["t?x [old]", "*a*.png"].join(std::path::MAIN_SEPARATOR_STR);
    let report = desk.run(&format!("blend '{pattern}' -o out.png"));
    let names: Vec<_> = report["sources"]
        .as_array()
        .unwrap()
        .iter()
        .map(|source| &source["name"].as_str().unwrap()[10..])
        .collect();
    assert_eq!(names, ["a2.png", "a10.png"]);
    desk.refuse("blend '*.tga' -o o.png", 1, &["*.tga"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_beyond_the_memory_is_refused_and_one_within_it_runs() {
    let desk = Desk::new();
    let run = |line: &str| {
        let script = format!(
            "ulimit -v 700000; exec \"$0\" {line} --backend cpu --threads 2 --quality draft -o out.png"
        );
        std::process::Command::new("sh")
            .args(["-c", &script, crate::common::MOTEX])
            .current_dir(desk.path(""))
            .output()
            .unwrap()
    };
    desk.write("huge.ppm", "P6 16000 16000 255\n");
    for line in [
        "blend ice.png --size 16384",
        "blend ice.png clay.png leaves.png bricks.png ice.png clay.png leaves.png --mix cover --size 2048",
        "blend ice.png --source-size 6144 --size 64",
        "blend ice.png --source-size 16384",
        "blend huge.ppm",
        "grid ice.png clay.png leaves.png bricks.png --size 1024 --steps 9",
        "tile ice.png --size 2048",
    ] {
        let output = run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains("B of memory, but ulimit -v leaves"),
            "{line}: {message}"
        );
    }
    assert!(run("blend ice.png clay.png --size 1400").status.success());
}
