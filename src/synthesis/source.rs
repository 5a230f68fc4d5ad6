//! One source, with what is derived from it once and then reused.

use std::sync::Arc;

use super::Method;
use super::mix::BandStatistics;
use crate::features::colour::{self, to_opponent};
use crate::features::pyramid::{self, Level};
use crate::features::waves::{self, Wave};
use crate::features::{Pixel, Raster, Size};
use crate::memo::Memo;
use crate::texture::{Depth, Format, Map, Material, Texture};

/// The contrast of a material's relief beside that of its colour, when patches are compared.
const RELIEF_CONTRAST: f32 = 0.6;

/// The image that decides where things go.
pub struct SourcePyramid {
    pub levels: Vec<Level>,
    pub waves: Vec<Wave>,
}

pub struct Source {
    pub material: Material,
    method: Method,
    pyramid: Memo<(), SourcePyramid>,
    statistics: Memo<Map, BandStatistics>,
}

impl Source {
    pub fn new(material: Material, method: Method) -> Self {
        Self { statistics: Memo::new(material.maps().count()), material, method, pyramid: Memo::new(1) }
    }

    pub fn size(&self) -> Size {
        self.material.main().sides().into()
    }

    pub fn map(&self, map: Map) -> &Texture {
        self.material.get(map).expect("all sources have the same maps")
    }

    pub fn pyramid(&self) -> Arc<SourcePyramid> {
        self.pyramid.get_or((), || {
            let levels = pyramid::pyramid(self.layout_values());
            SourcePyramid { waves: waves::find(&levels), levels }
        })
    }

    pub fn statistics(&self, map: Map) -> BandStatistics {
        *self.statistics.get_or(map, || BandStatistics::of(self.map(map)))
    }

    fn layout_values(&self) -> Raster<Pixel> {
        let main = self.material.main();
        if self.method == Method::Patches {
            return colour::to_values(main).0;
        }
        // In sRGB's curve, a few highlights do not outweigh everything else.
        let main = main.converted(Format { depth: Depth::Sixteen, ..main.format() }).without_hidden_colour();
        let (mut values, _) = colour::centred(self.size(), |index| to_opponent(main.pixel(index)));
        if let Some((relief, _)) = self.relief().filter(|_| !main.format().has_alpha) {
            let contrast =
                |values| colour::mean_of(values, |pixel| pixel.map(|v| v * v)).iter().sum::<f32>().sqrt();
            // Flat colour leaves the layout to the relief.
            let gain = RELIEF_CONTRAST * contrast(&values).max(0.01) / contrast(&relief).max(1e-4);
            values.data.iter_mut().zip(&relief.data).for_each(|(pixel, relief)| pixel[3] = gain * relief[0]);
        }
        values
    }

    /// The first of the other maps that is not flat, as one centred channel.
    fn relief(&self) -> Option<(Raster<Pixel>, Pixel)> {
        let varies =
            |texture: &Texture| (1..self.size().area()).any(|index| texture.pixel(index) != texture.pixel(0));
        let (map, texture) = self.material.maps().skip(1).find(|(_, texture)| varies(texture))?;
        Some(colour::centred(self.size(), |index| {
            let [red, green, ..] = texture.pixel(index);
            [if map == Map::Normal { red + green } else { red }, 0.0, 0.0, 0.0]
        }))
    }
}
