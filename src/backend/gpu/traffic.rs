//! What has passed between the host and a GPU.

use std::time::Duration;

/// Counts of what has passed between the host and a GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Kernel launches.
    pub dispatches: u64,
    /// Batches of commands handed to the driver.
    pub submissions: u64,
    /// Times that the host waited for data.
    pub read_backs: u64,
    /// How long it waited for the device. The rest of a job's time would remain on the fastest of them.
    pub waited: Duration,
    /// Bytes from the host to the device.
    pub bytes_uploaded: u64,
    /// Bytes from the device to the host.
    pub bytes_downloaded: u64,
    /// Textures that were allocated. All other images took those of earlier ones.
    pub textures_made: u64,
}
