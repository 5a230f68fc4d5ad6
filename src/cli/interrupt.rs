//! Reacting to Ctrl-C, to a request to terminate and to a hang-up.

/// Runs `handler` on a thread of its own. A hang-up that is ignored, as under `nohup`, stays ignored.
pub fn on_interrupt(handler: impl FnMut() + Send + 'static) -> Result<(), ctrlc::Error> {
    #[cfg(unix)]
    if ignore_hang_up() {
        ctrlc::set_handler(handler)?;
        ignore_hang_up();
        return Ok(());
    }
    ctrlc::set_handler(handler)
}

/// Returns whether it was ignored already.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe interface tells how a signal is handled")]
fn ignore_hang_up() -> bool {
    // SAFETY: ignoring a signal installs no code, and the earlier handler is only compared.
    unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) == libc::SIG_IGN }
}
