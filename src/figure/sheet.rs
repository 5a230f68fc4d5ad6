//! Pictures on white, each under its label, and above them a legend of the sources.

use std::path::Path;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::arrangement::{Arrangement, Cell};
use crate::features::{Raster, Size};
use crate::texture::{Format, Texture, check_sides};
use crate::{Error, Result};

/// The most characters of an entry of the legend, and those that are not its name.
const ENTRY: usize = 36;
const AROUND_NAME: usize = 5;

pub struct Sheet<'a> {
    arrangement: &'a Arrangement,
    cell: Size,
    font: RasterHeight,
}

struct Placed<'a> {
    left: usize,
    top: usize,
    picture: &'a Texture,
}

impl<'a> Sheet<'a> {
    pub fn new(arrangement: &'a Arrangement, cell: Size) -> Result<Self> {
        let font = if cell.width >= 512 { RasterHeight::Size32 } else { RasterHeight::Size16 };
        let sheet = Self { arrangement, cell, font };
        let size = sheet.size();
        check_sides("a sheet", size.width as u64, size.height as u64, 1)
            .map_err(|why| Error::Setting(format!("{why}; use smaller cells, or fewer steps or sources")))?;
        Ok(sheet)
    }

    pub fn size(&self) -> Size {
        Size::new(
            self.width(),
            self.legend_height() + self.arrangement.rows * self.pitch().height + self.gap(),
        )
    }

    /// The pictures have the cell's size and the sheet's format, or else one grey channel for its three.
    pub fn draw<'c>(
        &self,
        format: Format,
        names: &[String],
        cells: impl Iterator<Item = (&'c Cell, &'c Texture)>,
    ) -> Texture {
        Texture::from_rows(self.size().sides(), format, self.rows(format, names, cells))
    }

    /// What [`draw`](Self::draw) gives, as a function that writes the row of any index.
    pub fn rows<'c>(
        &self,
        format: Format,
        names: &[String],
        cells: impl Iterator<Item = (&'c Cell, &'c Texture)>,
    ) -> impl Fn(usize, &mut [f32]) + Sync {
        let (size, pitch, line, top) = (self.size(), self.pitch(), self.font.val(), self.legend_height());
        let (mut ink, names, cells) =
            (Raster::<u8>::zeroed(size), short_names(names), cells.collect::<Vec<_>>());
        let columns = names.len().div_ceil(self.legend_rows());
        let entry = names.iter().map(|name| name.chars().count()).fold(0, usize::max) + AROUND_NAME;
        for (index, name) in names.iter().enumerate() {
            let (left, row) = (self.gap() + index % columns * entry * self.advance(), 1 + index / columns);
            self.write(&mut ink, &format!("{:>2} {name}", index), left, self.gap() + row * line);
        }
        let mut placed = Vec::new();
        let (room, labels) =
            (self.cell.width / self.advance(), |cell: &Cell| self.arrangement.labels(cell, &names));
        // Cells of one kind all take the longest style that fits every one of them.
        let style = |is_pure: bool| {
            let fits = |style: &usize| {
                cells.iter().all(|(cell, _)| {
                    cell.pure_source().is_some() != is_pure || labels(cell)[*style].chars().count() <= room
                })
            };
            (0..3).find(fits)
        };
        let styles = [false, true].map(style);
        self.write(&mut ink, self.arrangement.caption(styles[0].is_some()), self.gap(), self.gap());
        for &(cell, picture) in &cells {
            let label = styles[usize::from(cell.pure_source().is_some())]
                .map(|style| labels(cell)[style].clone())
                .unwrap_or_default();
            for (row, half) in self.arrangement.places(cell) {
                let left = half * pitch.width / 2 + self.gap();
                placed.push(Placed { left, top: top + row * pitch.height + self.gap() + line, picture });
                let indent = (self.cell.width - label.chars().count() * self.advance()) / 2;
                self.write(&mut ink, &label, left + indent, top + row * pitch.height + self.gap());
            }
        }
        move |y, row| {
            let channels = format.channels();
            row.fill(1.0);
            for (pixel, &ink) in row.chunks_exact_mut(channels).zip(ink.row(y)).filter(|(_, ink)| **ink > 0) {
                pixel[..channels - usize::from(format.has_alpha)].fill(1.0 - f32::from(ink) / 255.0);
            }
            for Placed { left, top, picture } in
                placed.iter().filter(|placed| (placed.top..placed.top + self.cell.height).contains(&y))
            {
                let mut scratch = Vec::new();
                let samples = picture.row(y - top, &mut scratch);
                let out = &mut row[left * channels..][..self.cell.width * channels];
                if picture.channels() == channels {
                    out.copy_from_slice(samples);
                } else {
                    out.as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(samples)
                        .for_each(|(pixel, &grey)| *pixel = [grey; 3]);
                }
            }
        }
    }

    fn gap(&self) -> usize {
        if self.cell.shorter_side() < 64 { 2 } else { self.font.val() / 2 }
    }

    fn advance(&self) -> usize {
        get_raster_width(FontWeight::Regular, self.font)
    }

    fn pitch(&self) -> Size {
        Size::new(self.cell.width + self.gap(), self.cell.height + self.gap() + self.font.val())
    }

    fn width(&self) -> usize {
        (self.arrangement.columns * self.pitch().width).max(ENTRY * self.advance()) + self.gap()
    }

    fn legend_rows(&self) -> usize {
        self.arrangement.sources().div_ceil((self.width() - self.gap()) / (ENTRY * self.advance()))
    }

    fn legend_height(&self) -> usize {
        self.gap() + (1 + self.legend_rows()) * self.font.val()
    }

    fn write(&self, ink: &mut Raster<u8>, text: &str, left: usize, top: usize) {
        let glyph = |character: char| get_raster(character, FontWeight::Regular, self.font);
        for (column, glyph) in
            text.chars().filter_map(|character| glyph(character).or(glyph('?'))).enumerate()
        {
            for (y, row) in glyph.rows().enumerate() {
                ink.data[(top + y) * ink.size.width + left + column * self.advance()..][..row.len()]
                    .copy_from_slice(row);
            }
        }
    }
}

/// Names that fit the legend and still differ: without folder and ending if that suffices, and
/// shortened around where each departs from the one most like it.
fn short_names(names: &[String]) -> Vec<String> {
    let stem = |name: &String| {
        Path::new(name).file_stem().map_or(name.clone(), |stem| stem.to_string_lossy().into())
    };
    let is_shared = |name: &String| names.iter().any(|other| other != name && stem(other) == stem(name));
    let names: Vec<Vec<char>> = names
        .iter()
        .map(|name| if is_shared(name) { name.clone() } else { stem(name) }.chars().collect())
        .collect();
    let shorten = |name: &Vec<char>| {
        let (room, head) = (ENTRY - AROUND_NAME, 8);
        if name.len() <= room {
            return name.iter().collect();
        }
        let shared = names
            .iter()
            .filter(|other| *other != name)
            .map(|other| name.iter().zip(other).take_while(|(a, b)| a == b).count());
        let rest = room - head - 2;
        let from = shared.max().unwrap_or(0).saturating_sub(rest / 2).clamp(head, name.len() - rest);
        name[..head]
            .iter()
            .chain(if from > head { &['.'; 2][..] } else { &[] })
            .chain(&name[from..from + rest])
            .collect()
    };
    let drawable =
        |(index, name): (usize, String)| if can_draw(&name) { name } else { format!("source {index}") };
    names.iter().map(shorten).enumerate().map(drawable).collect()
}

/// The font has Latin-1 alone.
fn can_draw(text: &str) -> bool {
    text.chars().all(|character| get_raster(character, FontWeight::Regular, RasterHeight::Size16).is_some())
}

/// On the sources whose names a sheet cannot show.
pub fn label_notes(names: &[String]) -> Vec<String> {
    let is_numbered = |(index, (_, short)): &(usize, (&String, String))| *short == format!("source {index}");
    let numbered = names.iter().zip(short_names(names)).enumerate().filter(is_numbered);
    let note = |(_, (name, short)): (usize, (&String, String))| {
        (!can_draw(name))
            .then(|| format!("{name}: the sheet's font lacks its letters, so it is labelled '{short}'"))
    };
    numbered.filter_map(note).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grey_picture_is_drawn_as_its_three_channels_would_be() {
        let arrangement = Arrangement::new(2, 2).unwrap();
        let sheet = Sheet::new(&arrangement, Size::new(20, 16)).unwrap();
        let picture = Texture::from_pixels((20, 16), Format::RGB8, |at| [at as f32 / 320.0; 4]);
        let drawn = |picture: &Texture| {
            let names = ["a".into(), "b".into()];
            sheet.draw(Format::RGB8, &names, arrangement.cells().iter().map(|cell| (cell, picture)))
        };
        assert_eq!(drawn(&picture.to_grey()), drawn(&picture));
    }

    #[test]
    fn names_stay_short_and_distinct() {
        let long = |middle: &str| {
            format!("scans/castle_brick_broken_weathered_{middle}_diffuse_colour_4k_final.png")
        };
        let short = short_names(&[
            long("06"),
            long("07"),
            "a/color.png".into(),
            "b/color.png".into(),
            "c/ice.png".into(),
        ]);
        assert!(short[0].contains("06") && short[1].contains("07") && short[0].len() < ENTRY - 3);
        assert_eq!(short[2..], ["a/color.png", "b/color.png", "ice"]);
    }
}
