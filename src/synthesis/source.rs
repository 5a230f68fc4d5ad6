//! One source, with what is derived from it once and then reused.

use std::array::from_fn;
use std::sync::Arc;

use super::mix::BandStatistics;
use crate::features::bands::BANDS;
use crate::features::colour::{self, Centred};
use crate::features::mask::{self, Mask};
use crate::features::profile::Profile;
use crate::features::pyramid::{Edge, Level};
use crate::features::structure::Structure;
use crate::features::structure::fitting::{self, Fit};
use crate::features::views::{self, LEAST_WINDOWS, View};
use crate::features::{Pixel, Raster, Size};
use crate::memo::Memo;
use crate::texture::{Map, Material, Texture};

/// How much is found out about a source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Analysis {
    TilingOnly,
    /// Joints and periods too.
    Structure,
}

pub struct Source {
    /// Blank where it is to be avoided.
    pub material: Material,
    pub avoid: Option<Mask>,
    /// The material without the blanks.
    pub whole: Material,
    analysis: Analysis,
    structure: Memo<(), Structure>,
    pyramids: Memo<View, Vec<Level>>,
    statistics: Memo<Vec<Map>, BandStatistics>,
    profiles: Memo<Map, Profile>,
}

impl Source {
    pub fn new(material: Material, analysis: Analysis) -> Self {
        let maps = material.maps().count();
        Self {
            whole: material.clone(),
            material,
            avoid: None,
            analysis,
            structure: Memo::new(1),
            pyramids: Memo::new(2),
            statistics: Memo::new(maps),
            profiles: Memo::new(maps),
        }
    }

    /// Blanks what is to be avoided.
    pub fn avoiding(whole: Material, avoid: Option<Mask>, analysis: Analysis) -> Self {
        let material = avoid.as_ref().map_or_else(|| whole.clone(), |avoid| mask::blanked(&whole, avoid));
        Self { whole, avoid, ..Self::new(material, analysis) }
    }

    /// A source whose structure is known, and which is blank already where it is to be avoided.
    pub fn with_structure(material: Material, avoid: Option<Mask>, structure: Structure) -> Self {
        let source = Self { avoid, ..Self::new(material, Analysis::Structure) };
        source.structure.put((), Arc::new(structure));
        source
    }

    pub fn size(&self) -> Size {
        self.material.main().sides().into()
    }

    pub fn map(&self, map: Map) -> &Texture {
        self.material.get(map).expect("all sources have the same maps")
    }

    /// Whether what is not to be avoided is enough to work with.
    pub fn leaves_enough(&self) -> bool {
        self.avoid.as_ref().is_none_or(leaves_enough)
    }

    pub fn structure(&self) -> Arc<Structure> {
        self.structure.get_or((), || match self.analysis {
            Analysis::Structure => Structure::of(&self.material, self.avoid.as_ref()),
            Analysis::TilingOnly => Structure::plain(&self.material, self.avoid.as_ref()),
        })
    }

    pub fn pyramid(&self, view: View) -> Arc<Vec<Level>> {
        self.pyramids.get_or(view, || {
            let main = self.material.main_map();
            let material = self
                .material
                .map(|map, texture| if map == main { self.workable(map) } else { texture.clone() });
            views::pyramid(view, &material, self.avoid.as_ref(), &self.structure())
        })
    }

    pub fn forget_pyramids(&self) {
        self.pyramids.clear();
    }

    pub fn profile(&self, map: Map) -> Arc<Profile> {
        self.profiles.get_or(map, || Profile::of(self.map(map), self.avoid.as_ref()))
    }

    /// A map in the form that is voted on and mixed.
    fn workable(&self, map: Map) -> Texture {
        self.profile(map).workable(self.map(map))
    }

    /// The workable values of one map, or of up to four grey ones side by side.
    fn values(&self, maps: &[Map]) -> Centred {
        match &maps.iter().map(|&map| self.workable(map)).collect::<Vec<_>>()[..] {
            [only] => colour::to_values(only),
            greys => colour::centred(self.size(), |at| {
                from_fn(|c| greys.get(c).map_or(0.0, |grey| grey.pixel(at)[0]))
            }),
        }
    }

    /// Its [`values`](Self::values), whose statistics are taken on the way.
    pub fn measured_values(&self, maps: &[Map]) -> Raster<Pixel> {
        let centred = self.values(maps);
        self.statistics.get_or(maps.into(), || self.measure(maps, &centred));
        centred.values
    }

    pub fn statistics(&self, maps: &[Map]) -> BandStatistics {
        *self.statistics.get_or(maps.into(), || self.measure(maps, &self.values(maps)))
    }

    fn measure(&self, maps: &[Map], Centred { values, mean }: &Centred) -> BandStatistics {
        let is_brittle = |c: usize| match *maps {
            [map] if c == 3 || self.map(map).format().is_data => self.profile(map).is_brittle(c),
            // The axes of colour each draw on all three channels.
            [map] => (0..3).any(|c| self.profile(map).is_brittle(c)),
            _ => maps.get(c).is_none_or(|&map| self.profile(map).is_brittle(0)),
        };
        let restored = from_fn(|c| if is_brittle(c) { 0 } else { BANDS });
        BandStatistics { restored, ..BandStatistics::of(values, *mean, self.avoid.as_ref()) }
    }
}

/// Whether a source of which this is to be avoided has enough left to work with.
pub fn leaves_enough(avoid: &Mask) -> bool {
    let blocked = mask::blocked_windows(avoid, [Edge::Clamp; 2]);
    blocked.size.area() - mask::count(&blocked) >= LEAST_WINDOWS.max(blocked.size.area() / 100)
}

/// A source as it serves one size of output.
pub struct FittedSource {
    pub source: Arc<Source>,
    pub fit: Option<Fit>,
}

impl FittedSource {
    /// The source as it is, whatever the size.
    pub fn unchanged(source: &Arc<Source>) -> Self {
        Self { source: source.clone(), fit: None }
    }

    /// The source, stretched a little if that makes its periods fit the size.
    pub fn new(source: &Arc<Source>, size: Size) -> Self {
        let structure = source.structure();
        let fit = Fit::new(&structure, source.size(), size);
        let stretched = fit.as_ref().and_then(|fit| fit.map).map(|map| {
            let moved = fitting::apply(&map, &source.material, source.avoid.as_ref(), &structure);
            Arc::new(Source::with_structure(moved.material, moved.avoid, moved.structure))
        });
        match stretched {
            Some(stretched) if !stretched.leaves_enough() => Self::unchanged(source),
            _ => Self { source: stretched.unwrap_or_else(|| source.clone()), fit },
        }
    }

    /// What a user should know of the fit.
    pub fn note(&self, Size { width, height }: Size) -> Option<String> {
        let Some(fit) = &self.fit else {
            let words = format!(
                "its pattern is too large to repeat within {width}×{height}, and will be irregular; use a larger size or a smaller source"
            );
            return self.source.structure().periods.as_ref().map(|_| words);
        };
        let map = fit.map?.0;
        let [across, down] = [0, 1].map(|axis| 100.0 * (map[axis][axis] - 1.0));
        let slant = map[0][1].abs().max(map[1][0].abs()).atan().to_degrees();
        let slant = if slant < 0.05 { String::new() } else { format!(" and slanted by {slant:.1}°") };
        Some(format!(
            "scaled by {across:+.1} % across and {down:+.1} % down{slant}, so that its pattern fits {width}×{height}"
        ))
    }
}
