//! Encoding, at the greatest depth that both the texture and the format have.

use std::path::Path;

use super::formats::{self, Codec};
use super::{Depth, Format, Texture, stamp};
use crate::output::{prepare_output, write_bytes};
use crate::stopwatch::Stage;
use crate::{Error, Result};

impl Texture {
    /// Writes the format that the name's ending asks for: png, tif, jpg, webp, tga, bmp, exr or hdr.
    ///
    /// The folder is created if need be. An earlier file is replaced only by a complete new one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_bytes(path.as_ref(), &self.encode(&path)?)
    }

    /// The bytes that [`save`](Self::save) would write under this name.
    pub fn encode(&self, name: impl AsRef<Path>) -> Result<Vec<u8>> {
        self.encode_with_fingerprint(name.as_ref(), "")
    }

    /// Checks that a blend of `sources` can be saved at `path`, and creates its folder.
    /// Returns what the format would lose, in words.
    pub fn check_destination<'a>(
        path: impl AsRef<Path>,
        (width, height): (u32, u32),
        sources: impl IntoIterator<Item = &'a Texture>,
    ) -> Result<Vec<String>> {
        let (path, wanted) = (path.as_ref(), Format::common(sources));
        if path.is_dir() || path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            let (folder, example) = (path.display(), path.join("blend.png"));
            return Err(Error::Setting(format!(
                "{folder} is a folder; name an image file, such as {}",
                example.display()
            )));
        }
        let codec = storage(path, wanted)?.0;
        if width.max(height) > codec.longest_side() {
            let (name, most) = (path.display(), codec.longest_side());
            return Err(Error::Setting(format!(
                "{name}: this format ends at {most} pixels a side; use .png"
            )));
        }
        prepare_output(path)?;
        Self::losses(path, wanted)
    }

    pub(crate) fn losses(path: &Path, wanted: Format) -> Result<Vec<String>> {
        let stored = storage(path, wanted)?.1;
        let losses = [
            (wanted.has_alpha && !stored.has_alpha, "has no alpha; use .png to keep it"),
            (
                wanted.depth == Depth::Float && stored.depth < wanted.depth,
                "clips values above 1; use .exr to keep them",
            ),
            (
                wanted.depth == Depth::Sixteen && stored.depth < wanted.depth,
                "holds 8 bits; use .png to keep 16",
            ),
        ];
        Ok(losses
            .iter()
            .filter(|loss| loss.0)
            .map(|loss| format!("the format of {} {}", path.display(), loss.1))
            .collect())
    }

    /// Encodes a picture whose rows `fill` writes. For a PNG, its samples are never held all at once.
    #[cfg(feature = "cli")]
    pub(crate) fn encode_rows(
        name: &Path,
        sides: (u32, u32),
        format: Format,
        fill: impl Fn(usize, &mut [f32]) + Sync,
    ) -> Result<Vec<u8>> {
        if crate::output::extension(name) != "png" || storage(name, format)?.1 != format {
            return Self::from_rows(sides, format, fill).encode(name);
        }
        let _stage = Stage::Writing.enter();
        formats::png::encode_rows(sides, format, &stamp::text(""), fill).map_err(Error::write(name))
    }

    pub(crate) fn encode_with_fingerprint(&self, name: &Path, fingerprint: &str) -> Result<Vec<u8>> {
        let _stage = Stage::Writing.enter();
        let (codec, format) = storage(name, self.format())?;
        codec.encode(&self.converted(format), &stamp::text(fingerprint)).map_err(Error::write(name))
    }
}

/// The file format that a name asks for, and the nearest format to `wanted` that it can hold.
fn storage(path: &Path, wanted: Format) -> Result<(&'static dyn Codec, Format)> {
    formats::by_ending(path).and_then(|codec| Some((codec, codec.stores(wanted)?))).ok_or_else(|| {
        let endings = formats::written_endings();
        Error::Setting(format!("{}: unknown image format; end the name in {endings}", path.display()))
    })
}
