//! Pictures on white, each under its label.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::arrangement::{Arrangement, Cell};
use crate::features::Size;
use crate::texture::{Format, Texture, check_sides};
use crate::{Error, Result};

pub struct Sheet<'a> {
    arrangement: &'a Arrangement,
    cell: Size,
    font: RasterHeight,
    /// Of a label.
    lines: usize,
}

impl<'a> Sheet<'a> {
    pub fn new(arrangement: &'a Arrangement, cell: Size) -> Result<Self> {
        let font = if cell.width >= 512 { RasterHeight::Size32 } else { RasterHeight::Size16 };
        let mut sheet = Self { arrangement, cell, font, lines: 1 };
        sheet.lines = arrangement.label_length().div_ceil(sheet.line_length().max(8) - 2).min(4);
        let size = sheet.size();
        check_sides("a sheet", size.width as u64, size.height as u64, 1)
            .map_err(|why| Error::Setting(format!("{why}; use smaller cells, or fewer steps or sources")))?;
        Ok(sheet)
    }

    pub fn size(&self) -> Size {
        Size::new(
            self.arrangement.columns * self.pitch().width + self.gap(),
            self.arrangement.rows * self.pitch().height + self.gap(),
        )
    }

    /// The pictures have the cell's size and the sheet's format.
    pub fn draw<'c>(
        &self,
        format: Format,
        names: &[String],
        cells: impl Iterator<Item = (&'c Cell, &'c Texture)>,
    ) -> Texture {
        let (size, pitch) = (self.size(), self.pitch());
        // By row and half column: the left edge, the label and the picture.
        let mut slots = vec![None; self.arrangement.rows * 2 * self.arrangement.columns];
        for (cell, picture) in cells {
            let ink = self.write(&self.arrangement.label(cell, names));
            for (row, half) in self.arrangement.places(cell) {
                let first = row * 2 * self.arrangement.columns + half;
                slots[first..first + 2].fill(Some((
                    half * pitch.width / 2 + self.gap(),
                    ink.clone(),
                    picture,
                )));
            }
        }
        let content = |x: usize, y: usize| {
            let half = (2 * x.checked_sub(self.gap())? + 1) / pitch.width;
            let (left, ink, picture) =
                slots.get(y / pitch.height * 2 * self.arrangement.columns + half)?.as_ref()?;
            let (x, y) = (
                x.checked_sub(*left).filter(|&x| x < self.cell.width)?,
                (y % pitch.height).checked_sub(self.gap())?,
            );
            Some(match y.checked_sub(self.lines * self.font.val()) {
                Some(y) => picture.pixel(y * self.cell.width + x),
                None => {
                    let grey = 1.0 - f32::from(ink[y * self.cell.width + x]) / 255.0;
                    [grey, grey, grey, 1.0]
                }
            })
        };
        Texture::from_pixels(size.sides(), format, |index| {
            content(index % size.width, index / size.width).unwrap_or([1.0; 4])
        })
    }

    fn gap(&self) -> usize {
        self.font.val() / 2
    }

    fn pitch(&self) -> Size {
        Size::new(self.cell.width + self.gap(), self.cell.height + self.gap() + self.lines * self.font.val())
    }

    fn line_length(&self) -> usize {
        self.cell.width / get_raster_width(FontWeight::Regular, self.font)
    }

    /// The label's ink, centred and wrapped at spaces. What does not fit is cut.
    fn write(&self, label: &str) -> Vec<u8> {
        let mut lines: Vec<Vec<char>> = Vec::new();
        for word in label.split(' ') {
            let has_spare_line = lines.len() < self.lines;
            match lines.last_mut() {
                Some(line) if !has_spare_line || line.len() + word.chars().count() < self.line_length() => {
                    line.extend([' '].into_iter().chain(word.chars()));
                }
                _ => lines.push(word.chars().collect()),
            }
        }
        let (advance, height) = (get_raster_width(FontWeight::Regular, self.font), self.font.val());
        let mut ink = vec![0; self.cell.width * self.lines * height];
        for (number, line) in (self.lines - lines.len()..).zip(&lines) {
            let line = &line[..line.len().min(self.line_length())];
            let glyph = |character: char| get_raster(character, FontWeight::Regular, self.font);
            for (column, glyph) in
                line.iter().filter_map(|&character| glyph(character).or(glyph('?'))).enumerate()
            {
                let left = (self.cell.width - line.len() * advance) / 2 + column * advance;
                for (y, row) in glyph.rows().enumerate() {
                    ink[(number * height + y) * self.cell.width + left..][..row.len()].copy_from_slice(row);
                }
            }
        }
        ink
    }
}
