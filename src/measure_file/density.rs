//! An image as a measure on its pixels, within the unit square and with y upwards.

use super::{Cloud, check_count};
use crate::texture::{Texture, luma};

pub fn read(image: &Texture) -> Result<Cloud, String> {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let border = (0..width)
        .flat_map(|x| [x, (height - 1) * width + x])
        .chain((0..height).flat_map(|y| [y * width, y * width + width - 1]));
    let is_white = |index: usize| luma(image.pixel(index)) >= 0.98;
    let is_on_paper = 10 * border.filter(|&index| is_white(index)).count() > 18 * (width + height)
        && !(0..width * height).all(is_white);
    let (rule, mass_of): (_, fn([f32; 4]) -> f32) = match (image.format().has_alpha, is_on_paper) {
        (true, _) => (Some("it has transparency, so opacity is mass"), |pixel| pixel[3]),
        (false, true) => (Some("its border is white, so darkness is mass"), |pixel| 1.0 - luma(pixel)),
        (false, false) => (None, luma),
    };
    let pixels = || {
        (0..width * height)
            .map(|index| (index, f64::from(mass_of(image.pixel(index)))))
            .filter(|pixel| pixel.1 > 0.0)
    };
    match pixels().count() {
        0 => return Err("the image is blank; draw the shape in white on black, or in black on white".into()),
        count => check_count(count)?,
    }
    let unit = width.max(height) as f64;
    let points = pixels()
        .flat_map(|(index, _)| [index % width, height - 1 - index / width].map(|at| at as f64 / unit))
        .collect();
    Ok(Cloud {
        names: Vec::new(),
        dimension: 2,
        points,
        masses: pixels().map(|pixel| pixel.1).collect(),
        notes: rule.iter().map(ToString::to_string).collect(),
    })
}
