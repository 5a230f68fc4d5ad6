use std::path::{Path, PathBuf};

use super::animation;
use crate::output::extension;
use crate::texture::{Material, Numbering, Spared};
use crate::{Error, Result, Synthesizer, Weights, prepare_output};

const MOST_FRAMES: usize = 10_000;

/// A loop through the sources and back to the first. All frames mix one set of layers, so nothing
/// flickers. Between built sources whose stones differ in size, the view zooms, so that each appears at its own
/// scale. Those frames do not tile.
#[derive(Clone, Debug)]
#[must_use]
pub struct Morph {
    frames: usize,
}

/// What [`Morph::save`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct MorphOutput {
    /// The files that were written.
    pub written: Vec<PathBuf>,
    /// The layers' [alignment](crate::Layers::alignment).
    pub alignment: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Gif,
    Apng,
    Frames,
}

impl Morph {
    /// 48 frames, at 25 a second.
    pub fn new() -> Self {
        Self { frames: 48 }
    }

    /// The number of frames in the whole loop.
    pub fn frames(self, frames: usize) -> Self {
        Self { frames }
    }

    /// The files that [`save`](Self::save) would write, or why it cannot.
    pub fn paths(&self, synthesizer: &Synthesizer, path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (path, sources) = (path.as_ref(), synthesizer.materials().len());
        if sources < 2 {
            return Err(Error::Setting("a morph runs between sources; give at least two".into()));
        }
        if !(sources..=MOST_FRAMES).contains(&self.frames) {
            let frames = self.frames;
            return Err(Error::Setting(format!(
                "a morph of {sources} sources cannot have {frames} frame(s); use {sources} to {MOST_FRAMES}"
            )));
        }
        let frame_paths = |frame: usize| synthesizer.template().paths_under(path, &format!("{frame:04}"));
        Ok(if kind(synthesizer, path)? == Kind::Frames {
            (0..self.frames).flat_map(frame_paths).collect()
        } else {
            vec![path.into()]
        })
    }

    /// Writes a GIF (`.gif`), an APNG (`.png`, `.apng`), or for a name without an ending a folder
    /// of numbered frames, from which any further frames of an earlier morph are removed.
    pub fn save(&self, synthesizer: &Synthesizer, path: impl AsRef<Path>) -> Result<MorphOutput> {
        self.save_sparing(synthesizer, path.as_ref(), &Spared::new(&synthesizer.settings().names))
    }

    pub(crate) fn save_sparing(
        &self,
        synthesizer: &Synthesizer,
        path: &Path,
        spared: &Spared,
    ) -> Result<MorphOutput> {
        let sources = synthesizer.materials().len();
        let written = self.paths(synthesizer, path)?;
        prepare_output(&written[0])?;
        synthesizer.track(|progress| {
            let size = synthesizer.size(&Weights::equal()).into();
            let layers = synthesizer.morph_layers(size, progress.part(0.5))?;
            let mix = |frame: usize| layers.mix_zoomed(&self.weights(frame, sources)?, size);
            let next = |frame: usize| -> Result<Material> {
                progress.advance(0.5 / self.frames as f64).and_then(|()| mix(frame))
            };
            let frames = (0..self.frames).map(|frame| Ok(next(frame)?.main().clone()));
            match kind(synthesizer, path)? {
                Kind::Apng => animation::write_apng(path, self.frames, frames)?,
                Kind::Gif => animation::write_gif(path, size, frames)?,
                Kind::Frames => {
                    for (frame, paths) in written.chunks(written.len() / self.frames).enumerate() {
                        spared.replace_folder(&next(frame)?.encoded(paths, "")?)?;
                    }
                    spared.prune(path, Numbering::Frames, &written)?;
                }
            }
            Ok(MorphOutput { written, alignment: layers.alignment() })
        })
    }

    /// Eases in and out of each source, so that the loop has no jolt.
    fn weights(&self, frame: usize, sources: usize) -> Result<Weights> {
        let (from, rest) = (frame * sources / self.frames, frame * sources % self.frames);
        let eased = 0.5 - 0.5 * (std::f64::consts::PI * rest as f64 / self.frames as f64).cos();
        Weights::new(
            (0..sources)
                .map(|i| f64::from(i == from) * (1.0 - eased) + f64::from(i == (from + 1) % sources) * eased),
        )
    }
}

impl Default for Morph {
    fn default() -> Self {
        Self::new()
    }
}

fn kind(synthesizer: &Synthesizer, path: &Path) -> Result<Kind> {
    let refuse = |remedy: &str| Err(Error::Setting(format!("{}: {remedy}", path.display())));
    match extension(path).as_str() {
        "" => Ok(Kind::Frames),
        _ if path.is_dir() => Ok(Kind::Frames),
        _ if synthesizer.template().maps().count() > 1 => {
            refuse("an animation holds one map; name a folder for materials")
        }
        _ if path.file_name().is_some_and(|name| name.to_string_lossy().contains('%')) => {
            refuse("frames are numbered for you; name a folder, without an ending")
        }
        "gif" => Ok(Kind::Gif),
        "png" | "apng" => Ok(Kind::Apng),
        _ => refuse(
            "unknown animation format; end the name in .gif or .png, or name a folder for numbered frames",
        ),
    }
}
