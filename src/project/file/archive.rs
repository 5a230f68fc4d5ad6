//! Reading the entries of a project's zip archive, within a limit.

use std::io::{BufReader, Read, Seek};

use anyhow::{Context, Result};
use zip::ZipArchive;

pub const DAMAGED: &str = "the project is damaged or cut short; copy it again, or open an earlier copy";
pub const FOREIGN: &str = "not a motex project, or cut short; name a .motex file that motex saved";
const MOST_UNPACKED_BYTES: u64 = 8 << 30;

/// A file, or its bytes.
pub trait Readable: Read + Seek + 'static {}

impl<T: Read + Seek + 'static> Readable for T {}

pub struct Archive {
    zip: ZipArchive<BufReader<Box<dyn Readable>>>,
    /// The bytes that may still be unpacked.
    room: u64,
}

impl Archive {
    pub fn new(file: impl Readable) -> Result<Self> {
        let file: Box<dyn Readable> = Box::new(file);
        Ok(Self { zip: ZipArchive::new(BufReader::new(file)).context(FOREIGN)?, room: MOST_UNPACKED_BYTES })
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    pub fn entry(&mut self, name: &str) -> Result<Vec<u8>> {
        let (entry, mut bytes) = (self.zip.by_name(name).context(DAMAGED)?, Vec::new());
        let length = entry.size();
        self.room = (self.room.checked_sub(length))
            .context("it unpacks to more than the limit of 8 GiB; use smaller sources")?;
        // One byte more reaches the end, where the checksum is compared.
        entry.take(length + 1).read_to_end(&mut bytes).context(DAMAGED).map(|_| bytes)
    }
}
