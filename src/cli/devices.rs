use serde_json::json;

use super::Context;
use crate::job::Choice;

pub fn run(context: &Context) {
    let devices = crate::devices();
    let automatic = devices.iter().position(|device| device.is_hardware);
    let (mut objects, mut text) = (Vec::new(), String::new());
    for (index, device) in devices.iter().enumerate() {
        let (backend, is_auto) = (device.backend.word(), Some(index) == automatic);
        let remark = match (is_auto, device.is_hardware) {
            (true, _) => "  ← --backend auto",
            (_, false) => "  (software; only with --backend gpu)",
            _ => "",
        };
        text += &format!("{backend}  {}{remark}\n", device.name);
        objects.push(json!({ "backend": backend, "name": device.name, "hardware": device.is_hardware, "auto": is_auto }));
    }
    context.reporter.result(&json!({ "devices": objects, "threads": rayon::current_num_threads() }), &text);
}
