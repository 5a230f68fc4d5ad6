//! Whether a texture with dark joints has kept its shapes. This shares no code with synthesis, and
//! `docs/benchmarks.md` defines the measures.

use image::Rgb32FImage;

use super::quality::{brightness, cross_correlation};

const LEAST_AREA: usize = 30;
/// The correlation from which a shift counts as a period.
const LEAST_PERIODICITY: f32 = 0.7;

/// An image that tiles, split into joints and stones.
pub struct Joints {
    width: usize,
    height: usize,
    is_joint: Vec<bool>,
}

fn smoothed(values: &[f32], width: usize) -> Vec<f32> {
    const TAPS: [f32; 5] = [0.06, 0.24, 0.4, 0.24, 0.06];
    let across =
        |at: usize| (0..5).map(|k| TAPS[k] * values[at - at % width + (at + width + k - 2) % width]).sum();
    let rows: Vec<f32> = (0..values.len()).map(across).collect();
    let down = |at: usize| {
        (0..5).map(|k| TAPS[k] * rows[(at + rows.len() + k * width - 2 * width) % rows.len()]).sum()
    };
    (0..values.len()).map(down).collect()
}

impl Joints {
    /// Of an output and of its source, at the level that splits the source's brightness best.
    pub fn of(output: &Rgb32FImage, source: &Rgb32FImage) -> [Self; 2] {
        let grey = |image: &Rgb32FImage| smoothed(&brightness(image), image.width() as usize);
        let mut sorted = grey(source);
        sorted.sort_unstable_by(f32::total_cmp);
        let (total, mut below, mut best) =
            (sorted.iter().map(|&v| f64::from(v)).sum::<f64>(), 0.0, (0.0, 0.0));
        for (count, &value) in (1..sorted.len()).zip(&sorted) {
            below += f64::from(value);
            let (few, many) = (count as f64, (sorted.len() - count) as f64);
            let separation = few * many * (below / few - (total - below) / many).powi(2);
            best = if separation > best.0 { (separation, value) } else { best };
        }
        [output, source].map(|image| Self {
            width: image.width() as usize,
            height: image.height() as usize,
            is_joint: grey(image).iter().map(|&value| value <= best.1).collect(),
        })
    }

    /// The pixels of each stone.
    pub fn stones(&self) -> Vec<Vec<usize>> {
        let (mut is_seen, mut stones) = (self.is_joint.clone(), Vec::new());
        for start in 0..is_seen.len() {
            let (mut pixels, mut open) = (Vec::new(), vec![start]);
            while let Some(at) = open.pop() {
                if !std::mem::replace(&mut is_seen[at], true) {
                    pixels.push(at);
                    open.extend(self.neighbours(at));
                }
            }
            stones.extend((pixels.len() >= LEAST_AREA).then_some(pixels));
        }
        stones
    }

    fn neighbours(&self, at: usize) -> [usize; 4] {
        let (row, count) = (at - at % self.width, self.is_joint.len());
        [
            row + (at + 1) % self.width,
            row + (at + self.width - 1) % self.width,
            (at + self.width) % count,
            (at + count - self.width) % count,
        ]
    }

    /// Each stone's area, and its squared outline over that.
    fn shapes(&self) -> Vec<[f64; 2]> {
        // A pixel at a corner of the staircase stands for a diagonal step.
        let outline = |&at: &usize| {
            (self.neighbours(at).iter().filter(|&&other| self.is_joint[other]).count() as f64).sqrt()
        };
        let shape = |pixels: Vec<usize>| {
            [pixels.len() as f64, pixels.iter().map(outline).sum::<f64>().powi(2) / pixels.len() as f64]
        };
        self.stones().into_iter().map(shape).collect()
    }

    /// The share of the stones' area that lies in stones which pass the test.
    pub fn share(&self, test: impl Fn([f64; 2]) -> bool) -> f64 {
        let area = self.is_joint.iter().filter(|&&is_joint| !is_joint).count();
        self.shapes().into_iter().filter(|&shape| test(shape)).map(|shape| shape[0]).sum::<f64>()
            / area as f64
    }

    fn autocorrelation(&self) -> impl Fn(isize, isize) -> f32 {
        let mean =
            self.is_joint.iter().filter(|&&is_joint| is_joint).count() as f32 / self.is_joint.len() as f32;
        let centred: Vec<f32> = self.is_joint.iter().map(|&is_joint| f32::from(is_joint) - mean).collect();
        let (width, height, soft) =
            (self.width as isize, self.height as isize, smoothed(&centred, self.width));
        let sums = cross_correlation(&soft, &soft, self.width);
        move |x, y| sums[(y.rem_euclid(height) * width + x.rem_euclid(width)) as usize] / sums[0]
    }
}

pub fn whole([output, source]: &[Joints; 2]) -> f64 {
    let known = source.shapes();
    let at = |kind: usize, share: f64| {
        let mut values: Vec<f64> = known.iter().map(|shape| shape[kind]).collect();
        values.sort_by(f64::total_cmp);
        values[(share * (values.len() - 1) as f64).round() as usize]
    };
    let (areas, most_outline) = (0.6 * at(0, 0.02)..=1.4 * at(0, 0.98), 1.15 * at(1, 0.98));
    let fits = |[area, outline]: [f64; 2]| areas.contains(&area) && outline <= most_outline;
    (output.share(fits) / source.share(fits)).min(1.0)
}

/// None for a source that is not periodic.
pub fn lattice([output, source]: &[Joints; 2]) -> Option<f64> {
    let (own, kept) = (source.autocorrelation(), output.autocorrelation());
    let square = |reach: isize| (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| (x, y)));
    let is_peak = |&(x, y): &(isize, isize)| {
        own(x, y) >= LEAST_PERIODICITY && square(4).all(|(dx, dy)| own(x + dx, y + dy) <= own(x, y))
    };
    let mut shifts: Vec<_> =
        square(source.width.min(source.height) as isize / 2 - 1).filter(is_peak).collect();
    shifts.sort_by_key(|(x, y)| x * x + y * y);
    let shifts = shifts.get(1..shifts.len().min(9)).filter(|shifts| !shifts.is_empty())?;
    let (x, y) = shifts[shifts.len() - 1];
    let reach = 1 + (0.05 * (x as f64).hypot(y as f64)).round() as isize;
    let best_near =
        |&(x, y): &(isize, isize)| square(reach).map(|(dx, dy)| kept(x + dx, y + dy)).fold(0.0, f32::max);
    let ratio =
        shifts.iter().map(best_near).sum::<f32>() / shifts.iter().map(|&(x, y)| own(x, y)).sum::<f32>();
    Some(f64::from(ratio.min(1.0)))
}

/// The areas of the connected parts of such pixels, in a picture that tiles.
pub fn spots(image: &Rgb32FImage, is_spot: impl Fn(&image::Rgb<f32>) -> bool) -> Vec<usize> {
    let (width, height) = image.dimensions();
    let mut open: std::collections::BTreeSet<_> =
        image.enumerate_pixels().filter(|(_, _, pixel)| is_spot(pixel)).map(|(x, y, _)| (x, y)).collect();
    let mut areas = Vec::new();
    while let Some(first) = open.pop_first() {
        let (mut front, mut area) = (vec![first], 0);
        while let Some((x, y)) = front.pop() {
            area += 1;
            let near = [(1, 0), (width - 1, 0), (0, 1), (0, height - 1)]
                .map(|(dx, dy)| ((x + dx) % width, (y + dy) % height));
            front.extend(near.into_iter().filter(|place| open.remove(place)));
        }
        areas.push(area);
    }
    areas
}
