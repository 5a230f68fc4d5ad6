//! The studio's session as a WebAssembly module. `site/module.js` is the other side of these calls.
//!
//! A message and a reply each have a head, which is JSON, and a body.

#![cfg(target_family = "wasm")]

mod counting;

use motex::worker::{self, Surroundings};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Fills both buffers, whose lengths `receive` was given.
    fn copy_message(head: *mut u8, body: *mut u8);
    fn reply(head: *const u8, head_length: usize, body: *const u8, body_length: usize);
    fn report_panic(text: *const u8, length: usize);
    safe fn is_interrupted(progress: f64) -> bool;
}

/// Takes one message, and replies to it before it returns.
#[unsafe(no_mangle)]
pub extern "C" fn receive(head_length: usize, body_length: usize) {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: the host reads these bytes, and only during the call.
        unsafe { report_panic(text.as_ptr(), text.len()) }
    }));
    let (mut head, mut body) = (vec![0; head_length], vec![0; body_length]);
    // SAFETY: the host writes as many bytes as it has announced.
    unsafe { copy_message(head.as_mut_ptr(), body.as_mut_ptr()) };
    let surroundings = Surroundings {
        is_interrupted: |progress| is_interrupted(progress),
        bytes_in_use: counting::bytes_in_use,
    };
    let answer = worker::receive(&head, body, surroundings);
    // SAFETY: as for a panic's text.
    unsafe { reply(answer.head.as_ptr(), answer.head.len(), answer.body.as_ptr(), answer.body.len()) };
}
