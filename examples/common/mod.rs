//! Puts the examples' results side by side, for the pictures in the docs.

use image::{Rgb, RgbImage, imageops};
use motex::{Depth, Texture};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster};

const GAP: u32 = 8;
const HEADING: u32 = 22;

/// Rows of RGB panels of one size, under a heading for each column.
pub fn save_sheet(headings: &[&str], rows: &[Vec<Texture>], path: &str) -> motex::Result<()> {
    let (across, down) = (rows[0][0].width() + GAP, rows[0][0].height() + GAP);
    let top = if headings.is_empty() { 0 } else { HEADING };
    let (width, height) = (across * rows[0].len() as u32 - GAP, top + down * rows.len() as u32 - GAP);
    let mut sheet = RgbImage::from_pixel(width, height, Rgb([255; 3]));
    for (column, heading) in (0..).zip(headings) {
        write(&mut sheet, heading, column * across + 2);
    }
    for (row, panels) in (0..).zip(rows) {
        for (column, panel) in (0..).zip(panels) {
            let picture = RgbImage::from_fn(panel.width(), panel.height(), |x, y| {
                let at = 3 * (y * panel.width() + x) as usize;
                Rgb([0, 1, 2].map(|channel| (255.0 * panel.samples()[at + channel]).round() as u8))
            });
            imageops::replace(&mut sheet, &picture, (column * across).into(), (top + row * down).into());
        }
    }
    let samples = sheet.iter().map(|&byte| f32::from(byte) / 255.0).collect();
    Texture::new(width, height, 3, samples, Depth::Eight)?.save(path)
}

fn write(sheet: &mut RgbImage, text: &str, mut left: u32) {
    for glyph in
        text.chars().filter_map(|letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16))
    {
        for (y, row) in (2..).zip(glyph.rows()) {
            for (x, ink) in (left..).zip(row) {
                sheet.put_pixel(x, y, Rgb([255 - ink; 3]));
            }
        }
        left += glyph.width() as u32;
    }
}
