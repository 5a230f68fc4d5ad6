//! What `--json` says of a synthesis.

use serde_json::{Value, json};

use super::Context;
use crate::job::Choice;
use crate::stopwatch::{self, Stage};
use crate::{Findings, Synthesizer};

/// `scales` are those of the sources in the result, against their files.
pub fn summary(synthesizer: &Synthesizer, scales: &[[f64; 2]], context: &Context) -> Value {
    let settings = synthesizer.settings();
    let stages = Stage::ALL.into_iter().zip(stopwatch::seconds());
    let mut object = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "job": settings.job.values(),
        "backend": synthesizer.backend(),
        "seconds": context.reporter.seconds(),
        "stages": stages.map(|(stage, seconds)| (format!("{stage:?}").to_lowercase(), seconds)).collect::<Value>(),
    });
    if context.reporter.is_json {
        let source = |(index, found): (usize, &Findings)| {
            let mut source = describe(&settings.names[index], scales[index], found);
            let strategies: Vec<_> = synthesizer.strategies(index).into_iter().map(Choice::word).collect();
            source["strategy"] = json!((!strategies.is_empty()).then(|| strategies.join("+")));
            source
        };
        object["sources"] = synthesizer.findings().iter().enumerate().map(source).collect();
    }
    if let Some(traffic) = synthesizer.traffic() {
        object["gpu"] = json!({
            "dispatches": traffic.dispatches,
            "submissions": traffic.submissions,
            "read_backs": traffic.read_backs,
            "seconds_waited": traffic.waited.as_secs_f64(),
            "bytes_uploaded": traffic.bytes_uploaded,
            "bytes_downloaded": traffic.bytes_downloaded,
            "textures_made": traffic.textures_made,
            "adapter": synthesizer.adapter(),
            "kernels": synthesizer.kernel_times().map(|times| {
                times.into_iter().map(|(kernel, time)| (kernel, time.as_secs_f64())).collect::<Value>()
            }),
        });
    }
    object
}

fn describe(name: &str, scale: [f64; 2], found: &Findings) -> Value {
    let rounded = |pixels: f32| (f64::from(pixels) * 100.0).round() / 100.0 + 0.0;
    let courses = ["upright", "level"].into_iter().zip(&found.courses).find(|(_, lines)| !lines.is_empty());
    json!({
        "name": name,
        "kind": found.kind,
        "scale": scale.map(|factor| (factor * 1e4).round() / 1e4),
        "tiles": found.tiles,
        "joints": found.joints.map(|map| json!({ "map": map.name(), "stones": found.stones })),
        "periods": found.periods.map(|shifts| shifts.map(|shift| shift.map(rounded))),
        "courses": courses.map(|(direction, lines)| {
            json!({ "direction": direction, "lines": lines.iter().copied().map(rounded).collect::<Vec<_>>() })
        }),
    })
}
