//! The `motex` command.

use std::process::ExitCode;

#[cfg(target_os = "linux")]
mod huge_pages;

fn main() -> ExitCode {
    quieten_mesa();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    reuse_freed_memory();
    ExitCode::from(motex::cli::main(std::env::args_os()))
}

/// Outside a desktop session, Mesa's adapter-sorting layer prints errors about the missing display.
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet, so none can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// glibc would give each freed image back to the system, and faulting the next one in takes a tenth of a job.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn reuse_freed_memory() {
    const TRIM_THRESHOLD: i32 = -1;
    const TOP_PAD: i32 = -2;
    const MMAP_THRESHOLD: i32 = -3;
    const ARENA_MAX: i32 = -8;
    // SAFETY: this is glibc's signature, and it checks the values itself.
    unsafe extern "C" {
        safe fn mallopt(parameter: i32, value: i32) -> i32;
    }
    for (parameter, megabytes) in [(TRIM_THRESHOLD, 128), (TOP_PAD, 16), (MMAP_THRESHOLD, 32)] {
        mallopt(parameter, megabytes << 20);
    }
    // What is freed in one arena is of no use to the threads of another.
    mallopt(
        ARENA_MAX,
        std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(4)) as i32,
    );
}
