use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::transport;

const MORE_MEMORY: &str = if cfg!(target_family = "wasm") {
    "install motex and run “motex studio”, which has all of the machine's memory"
} else {
    "more memory"
};

/// Why a job was refused or did not finish. Each message names the cause and a remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be opened.
    #[error("cannot read {}: {cause}; check the path and its permissions", path.display())]
    #[non_exhaustive]
    Read {
        /// The file or folder.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// A file or folder holds something that cannot be used.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Content {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it, and what to do.
        problem: String,
    },
    /// An output could not be written. An earlier file of that name is left as it was.
    #[error("cannot write {}: {cause}; {}", path.display(), remedy(kept))]
    #[non_exhaustive]
    Write {
        /// The output.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
        /// The files that hold the finished work instead, if any.
        kept: Vec<PathBuf>,
    },
    /// A setting or argument is out of range, or does not fit the others.
    #[error("{0}")]
    Setting(String),
    /// Weights or measures were refused.
    #[error(transparent)]
    Transport(#[from] transport::Error),
    /// The GPU back end was demanded, and there is no adapter.
    #[error(
        "no GPU adapter was found; install a Vulkan, Metal or DirectX 12 driver, or use the CPU back end"
    )]
    NoAdapter,
    /// The GPU failed or cannot hold the job.
    #[error("the GPU failed: {0}; use the CPU back end")]
    Device(String),
    /// The job would take more memory than there is. Nothing of it was done.
    #[error(
        "{what} needs about {} of memory, but {limit} leaves {}; use a smaller size, fewer or smaller sources, or {MORE_MEMORY}",
        in_words(*needed),
        in_words(*allowed)
    )]
    #[non_exhaustive]
    Memory {
        /// The job, in words.
        what: String,
        /// An estimate, in bytes.
        needed: u64,
        /// The bytes that are left.
        allowed: u64,
        /// What allows no more, in words.
        limit: &'static str,
    },
    /// The job was stopped through its [`Cancel`](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

fn in_words(bytes: u64) -> String {
    if bytes < 1_000_000_000 {
        format!("{} MB", bytes / 1_000_000)
    } else {
        format!("{:.1} GB", bytes as f64 / 1e9)
    }
}

fn remedy(kept: &[PathBuf]) -> String {
    match kept {
        [] => "choose a writable place with free space".into(),
        [only] => format!("the result is kept as {}", only.display()),
        [first, rest @ ..] => format!("the results are kept as {} and {} more", first.display(), rest.len()),
    }
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn read(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(crate) fn write(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause, kept: Vec::new() }
    }

    pub(crate) fn content(path: &Path, problem: impl Into<String>) -> Self {
        Self::Content { path: path.into(), problem: problem.into() }
    }
}

/// `name` is the setting's, with its article.
pub(crate) fn check_range<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::Setting(format!(
        "{name} of {value} is out of range; use {} to {}",
        range.start(),
        range.end()
    )))
}
