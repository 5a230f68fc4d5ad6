//! The real binary on a GPU that fails.

use std::process::{Command, Output};

use serde_json::Value;

use crate::common::quality::channel_mean;
use crate::common::{Desk, mask, noted, repository, succeeded};

pub const ALL: [(&str, fn()); 4] = [
    ("auto_follows_the_remembered_trial", auto_follows_the_remembered_trial),
    ("at_every_point_of_a_blend", at_every_point_of_a_blend),
    ("in_every_kind_of_job", in_every_kind_of_job),
    ("an_adapter_that_cannot_be_opened_is_named", an_adapter_that_cannot_be_opened_is_named),
];

const BLEND: &str = "blend ice.png clay.png --size 32 --source-size 32 --quality draft";

struct Rig(Desk);

impl Rig {
    fn new() -> Self {
        let desk = Desk::new();
        let mut compile = Command::new("rustc");
        compile.args(["--edition=2024", "--crate-type=cdylib", "-o"]).arg(desk.path("driver/libvulkan.so.1"));
        assert!(compile.arg(repository("tests/kernels/faulty_driver.rs")).status().unwrap().success());
        Self(desk)
    }

    fn run(&self, line: &str, backend: &str, fault: &str) -> Output {
        std::fs::remove_file(self.0.path("out.png")).ok();
        let mut command = self.0.command(&format!("{line} -o out.png --json --backend {backend}"));
        command
            .env("LD_LIBRARY_PATH", self.0.path("driver"))
            .env("MOTEX_FAULT", fault)
            .env("MOTEX_TRUST_GPU", "1")
            .output()
            .unwrap()
    }

    /// Under `auto`, with an adapter that must prove itself.
    fn judged(&self, line: &str, fault: &str) -> Value {
        let mut command = self.0.command(&format!("{line} -o out.png --json --backend auto"));
        command.env("LD_LIBRARY_PATH", self.0.path("driver")).env("XDG_CACHE_HOME", self.0.path("cache"));
        succeeded(command.env("MOTEX_FAULT", fault).env_remove("MOTEX_TRUST_GPU").output().unwrap())
    }

    /// False if the job ended before the fault was due.
    fn survives(&self, line: &str, fault: &str, red: f64) -> bool {
        let report = succeeded(self.run(line, "auto", fault));
        assert!(!noted(&report, "panicked"), "{line}, {fault}: {report}");
        assert!((channel_mean(&self.0.image("out.png"), 0) - red).abs() < 0.02, "{line}, {fault}");
        let has_fallen_back = report["backend"] == "cpu" && noted(&report, "the CPU");
        // After the last picture has come back, a fault does no harm.
        assert!(has_fallen_back || report["backend"] == "gpu", "{line}, {fault}: {report}");
        has_fallen_back
    }

    fn red_on_the_cpu(&self, line: &str) -> f64 {
        succeeded(self.run(line, "cpu", ""));
        channel_mean(&self.0.image("out.png"), 0)
    }
}

fn at_every_point_of_a_blend() {
    let rig = Rig::new();
    let (red, healthy) = (rig.red_on_the_cpu(BLEND), succeeded(rig.run(BLEND, "auto", "")));
    let submissions = healthy["gpu"]["submissions"].as_u64().unwrap();
    assert!(healthy["backend"] == "gpu" && submissions >= 3, "{healthy}");
    for (kind, least) in [("reset", 3), ("lose", submissions), ("drop", submissions), ("starve", 2)] {
        let survived = (1..).take_while(|point| rig.survives(BLEND, &format!("{kind} {point}"), red)).count();
        assert!(survived as u64 >= least, "only {survived} of the faults '{kind}' were noticed");
        let demanded = rig.run(BLEND, "gpu", &format!("{kind} 2"));
        let message = String::from_utf8_lossy(&demanded.stderr);
        assert!(demanded.status.code() == Some(1) && message.contains("the GPU failed"), "{kind}: {message}");
        assert!(!rig.0.path("out.png").exists() && !message.contains("panicked"), "{kind}: {message}");
    }
}

fn in_every_kind_of_job() {
    let rig = Rig::new();
    mask(64, 64, |x, y| x / 20 == 1 && y / 20 == 1).save(rig.0.path("hole.png")).unwrap();
    for line in [
        "blend ice.png clay.png --mix cover --size 48",
        "blend ice.png --method patches --size 32",
        "grid ice.png clay.png --steps 4 --size 32",
        "morph ice.png clay.png --frames 3 --size 32",
        "tile clay.png",
        "fill clay.png --hole hole.png",
    ] {
        let line = &format!("{line} --quality draft");
        let red = rig.red_on_the_cpu(line);
        let last = succeeded(rig.run(line, "auto", ""))["gpu"]["submissions"].as_u64().unwrap();
        for fault in ["reset 1".into(), format!("drop {}", last.div_ceil(2)), format!("drop {last}")] {
            assert!(rig.survives(line, &fault, red), "{line}, {fault}");
        }
    }
}

fn an_adapter_that_cannot_be_opened_is_named() {
    let rig = Rig::new();
    for (backend, fault, used, words) in [
        ("auto", "refuse 1", "gpu", "the next adapter"),
        ("gpu", "refuse 1", "gpu", "the next adapter"),
        ("auto", "refuse 2", "cpu", "using the CPU"),
    ] {
        let report = succeeded(rig.run(BLEND, backend, fault));
        assert!(
            report["backend"] == used && noted(&report, "could not be opened (") && noted(&report, words),
            "{report}"
        );
    }
    let demanded = rig.run(BLEND, "gpu", "refuse 2");
    assert!(
        demanded.status.code() == Some(1)
            && String::from_utf8_lossy(&demanded.stderr).contains("could not be opened (")
    );
}

/// Which of the two is quicker depends on the machine, so the verdicts that matter are written into the file.
fn auto_follows_the_remembered_trial() {
    const FILE: &str = "cache/motex/adapters.json";
    const LARGE: &str = "blend ice.png --size 728 --quality draft";
    let rig = Rig::new();
    let failed = rig.judged(BLEND, "lose 1");
    assert!(noted(&failed, "failed in a trial") && failed["backend"] == "cpu", "{failed}");

    rig.0.write(FILE, "{ cut short");
    assert_eq!(rig.judged(BLEND, "")["backend"], "cpu");
    let found: Value = serde_json::from_slice(&rig.0.read(FILE)).unwrap();
    let (adapter, times) = found.as_object().unwrap().iter().next().unwrap();
    assert!(times["gpu"].as_f64() > Some(0.0) && times["cpu"].as_f64() > Some(0.0), "{found}");
    let remember = |adapter: &str, gpu: f64| {
        rig.0.write(FILE, serde_json::json!({ adapter: { "gpu": gpu, "cpu": 1.0 } }).to_string());
    };

    // A slow adapter is not even opened again, so its refusal goes unnoticed.
    remember(adapter, 7.0);
    let slow = rig.judged(LARGE, "refuse 2");
    assert!(slow["backend"] == "cpu" && noted(&slow, "7.0 times slower than the CPU"), "{slow}");
    assert!(!noted(&slow, "could not be opened"), "{slow}");
    assert_eq!(succeeded(rig.run(BLEND, "auto", ""))["backend"], "gpu");

    remember(adapter, 0.1);
    let small = rig.judged(BLEND, "");
    assert!(small["backend"] == "cpu" && noted(&small, "so small a job"), "{small}");
    assert_eq!(rig.judged(LARGE, "")["backend"], "gpu");

    remember(&format!("{adapter} with an older driver"), 0.1);
    rig.judged(BLEND, "");
    let renewed: Value = serde_json::from_slice(&rig.0.read(FILE)).unwrap();
    assert_eq!(renewed.as_object().unwrap().len(), 2, "{renewed}");
}
