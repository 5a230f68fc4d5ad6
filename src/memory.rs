//! Refusing a job that would run out of memory, before it starts.

use crate::{Error, Result};

/// Smaller needs are not worth asking the system about.
const LEAST_CHECKED: u64 = 64 << 20;

/// `what` is to take so many more bytes than the process has now.
pub(crate) fn check(what: impl FnOnce() -> String, needed: u64) -> Result<()> {
    match (needed >= LEAST_CHECKED).then(room).flatten() {
        Some((allowed, limit)) if needed > allowed => {
            Err(Error::Memory { what: what(), needed, allowed, limit })
        }
        _ => Ok(()),
    }
}

/// The bytes that are left under the tightest limit, and its name.
#[cfg(target_os = "linux")]
fn room() -> Option<(u64, &'static str)> {
    room_by(|path| std::fs::read_to_string(path).unwrap_or_default())
}

#[cfg(any(target_os = "linux", test))]
fn room_by(read: impl Fn(&str) -> String) -> Option<(u64, &'static str)> {
    let number = |text: &str, key: &str| {
        text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<u64>().ok())
    };
    let [machine, limits, status] = ["/proc/meminfo", "/proc/self/limits", "/proc/self/status"].map(&read);
    let swap = number(&machine, "SwapFree:").unwrap_or(0) << 10;
    let under_ulimit =
        |limit: &str, used: &str| Some(number(&limits, limit)?.saturating_sub(number(&status, used)? << 10));
    let mut rooms = vec![
        (number(&machine, "MemAvailable:").map(|free| (free << 10) + swap), "the machine's free memory"),
        (under_ulimit("Max address space", "VmSize:"), "ulimit -v"),
        (under_ulimit("Max data size", "VmData:"), "ulimit -d"),
    ];
    // A container's or a batch job's limit may be set on any group above the process's own.
    for line in read("/proc/self/cgroup").lines() {
        let (root, limit, used, group) = match (line.strip_prefix("0::"), line.split_once(":memory:")) {
            (Some(group), _) => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            (_, Some((_, group))) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group),
            _ => continue,
        };
        for end in group.match_indices('/').map(|(end, _)| end).chain([group.len()]) {
            let file = |name: &str| read(&format!("{root}{}/{name}", &group[..end]));
            let left = |limit: u64| limit.saturating_sub(number(&file("memory.stat"), used).unwrap_or(0));
            rooms.push((number(&file(limit), "").map(left), "the limit of its container or job"));
        }
    }
    rooms.into_iter().filter_map(|(bytes, name)| Some((bytes?, name))).min()
}

/// These systems make room by paging, so what is free now says little.
#[cfg(not(any(target_os = "linux", target_family = "wasm")))]
fn room() -> Option<(u64, &'static str)> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    (system.total_memory() > 0).then(|| (system.total_memory() + system.total_swap(), "the machine's memory"))
}

/// Only the module around the library knows what it has allocated, and what its page allows.
#[cfg(target_family = "wasm")]
pub(crate) static ROOM: std::sync::OnceLock<Box<dyn Fn() -> u64 + Send + Sync>> = std::sync::OnceLock::new();

#[cfg(target_family = "wasm")]
fn room() -> Option<(u64, &'static str)> {
    Some((ROOM.get()?(), "the browser"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_limit_counts() {
        let room = |job_limit: &str| {
            super::room_by(|path| {
                match path {
                    "/proc/meminfo" => "MemTotal: 9000 kB\nMemAvailable:  3000 kB\nSwapFree: 1000 kB\n",
                    "/proc/self/limits" => {
                        "Max address space         unlimited            unlimited            bytes\n"
                    }
                    "/proc/self/cgroup" => "0::/job/step\n",
                    "/sys/fs/cgroup/job/memory.max" => job_limit,
                    "/sys/fs/cgroup/job/memory.stat" => "anon_thp 7\nanon 1000\n",
                    _ => "",
                }
                .into()
            })
        };
        assert_eq!(room("max\n"), Some((4000 << 10, "the machine's free memory")));
        assert_eq!(room("5000\n"), Some((4000, "the limit of its container or job")));
    }
}
