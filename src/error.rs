use std::io;
use std::path::{Path, PathBuf};

use crate::transport;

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
    #[error("cannot write {}: {cause}; choose a writable place with free space", path.display())]
    #[non_exhaustive]
    Write {
        /// The output.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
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
    /// The job was stopped through its [`Cancel`](crate::Cancel).
    #[error("cancelled")]
    Cancelled,
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn read(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(crate) fn write(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }

    pub(crate) fn content(path: &Path, problem: impl Into<String>) -> Self {
        Self::Content { path: path.into(), problem: problem.into() }
    }
}
