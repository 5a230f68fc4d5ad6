//! One source, with what is derived from it once and then reused.

use std::array::from_fn;
use std::sync::Arc;

use super::kind::SourceKind;
use super::mix::BandStatistics;
use super::variants::Atlas;
use crate::Result;
use crate::backend::Cpu;
use crate::backend::kernels::{BandKernels, Kernels};
use crate::features::bands::BANDS;
use crate::features::centring::Centring;
use crate::features::mask::{self, Mask};
use crate::features::pieces::LoosePieces;
use crate::features::profile::Profile;
use crate::features::pyramid::Edge;
use crate::features::resample;
use crate::features::shapes::Shapes;
use crate::features::structure::{Framing, Periods, SourceStones, Structure};
use crate::features::tones::ToneSamples;
use crate::features::{Short, Size, derived_maps, estimation, marking, pixel_art, prominence};
use crate::memo::Memo;
use crate::stopwatch::Stage;
use crate::synthesis::views::{LEAST_WINDOWS, Pyramid, View};
use crate::texture::{Map, Material, Texture};

/// How much is found out about a source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Analysis {
    TilingOnly,
    /// Joints and periods too.
    Structure,
}

/// All that drawing a layer needs of what was found in its source. A project stores it.
#[derive(Clone)]
pub(crate) struct SavedAnalysis {
    pub kind: SourceKind,
    /// Drawing reads its edges and its stones, and nothing else.
    pub structure: Arc<Structure>,
    pub pixel_size: Option<usize>,
    pub pieces: Option<Arc<LoosePieces>>,
}

pub struct Source {
    /// Blank where it is to be avoided.
    pub material: Material,
    pub avoid: Option<Mask>,
    /// The material without the blanks.
    pub whole: Material,
    /// Before its light was evened out, which a hole must have no say in.
    pub unevened: Option<Material>,
    /// The axis along which its rows must stay in place, if any.
    pub banded_axis: Option<usize>,
    /// If it is copies of its frame side by side.
    pub atlas: Option<Atlas>,
    analysis: Analysis,
    /// If its maps are estimated: the source with stand-ins for them, in which all is sought.
    plain: Option<Arc<Self>>,
    /// How it was made from a given source.
    framing: Option<Framing>,
    /// A frame cuts stones, so that source decides whether they can be dealt.
    parent_has_stones: Option<bool>,
    structure: Memo<(), Structure>,
    pixel_size: Memo<(), Option<usize>>,
    whole_stones: Memo<(), Option<Arc<SourceStones>>>,
    shapes: Memo<(), Option<Arc<Shapes>>>,
    pieces: Memo<(), Option<Arc<LoosePieces>>>,
    kind: Memo<(), SourceKind>,
    pyramids: Memo<View, Pyramid>,
    tone_samples: Memo<(), ToneSamples>,
    prominence: Memo<(), [Texture; 2]>,
    typical_slope: Memo<(), f32>,
    centrings: Memo<Vec<Map>, Centring>,
    statistics: Memo<Vec<Map>, BandStatistics>,
    profiles: Memo<Map, Profile>,
    leans: Memo<Map, [f32; 2]>,
}

impl Source {
    pub fn new(material: Material, analysis: Analysis) -> Self {
        let maps = material.maps().count();
        Self {
            whole: material.clone(),
            material,
            avoid: None,
            unevened: None,
            banded_axis: None,
            atlas: None,
            analysis,
            plain: None,
            framing: None,
            parent_has_stones: None,
            structure: Memo::new(1),
            whole_stones: Memo::new(1),
            shapes: Memo::new(1),
            pieces: Memo::new(1),
            kind: Memo::new(1),
            pixel_size: Memo::new(1),
            pyramids: Memo::new(2),
            tone_samples: Memo::new(1),
            prominence: Memo::new(1),
            typical_slope: Memo::new(1),
            centrings: Memo::new(maps),
            statistics: Memo::new(maps),
            profiles: Memo::new(maps),
            leans: Memo::new(maps),
        }
    }

    /// Blanks what is to be avoided. Specks that leave nothing to search in are bridged, and then count as clean.
    pub fn avoiding(whole: Material, avoid: Option<Mask>, analysis: Analysis) -> Self {
        let (material, avoid) = match avoid {
            None => (whole.clone(), None),
            Some(avoid) if leaves_enough(&avoid) => (mask::blanked(&whole, &avoid), Some(avoid)),
            Some(dust) => {
                let rest = marking::without_specks(&dust, leaves_enough).unwrap_or(dust.clone());
                (marking::bridged(&whole, &dust), Some(rest).filter(|rest| rest.data.contains(&1)))
            }
        };
        Self { whole, avoid, ..Self::new(material, analysis) }
    }

    /// A backdrop or a trim. Its rows decide its layout, so no stones or periods are sought.
    pub fn banded(whole: Material, avoid: Option<Mask>, axis: usize) -> Self {
        let source = Self { banded_axis: Some(axis), ..Self::avoiding(whole, avoid, Analysis::TilingOnly) };
        let mut structure = Structure::plain(&source.material, source.avoid.as_ref());
        structure.edges[axis] = Edge::Clamp;
        source.structure.put((), structure.into());
        source
    }

    /// A source whose structure is known, and which is blank already where it is to be avoided.
    pub fn with_structure(material: Material, avoid: Option<Mask>, structure: Structure) -> Self {
        let source = Self { avoid, ..Self::new(material, Analysis::Structure) };
        source.structure.put((), Arc::new(structure));
        source
    }

    /// With estimates in the place of any stand-ins. They follow from the colour and from what a project stores of the analysis.
    pub fn with_estimates(self: Arc<Self>) -> Arc<Self> {
        if self.material.awaits_estimates() { Self::estimated(self).into() } else { self }
    }

    fn estimated(plain: Arc<Self>) -> Self {
        let _stage = Stage::Analysis.enter();
        let material = estimation::estimated(&plain.material, &plain.structure(), plain.pieces().as_deref());
        let with_colour_of = |other: &Material| material.clone().with(Map::Colour, other.main().clone());
        let source = Self {
            whole: with_colour_of(&plain.whole),
            unevened: plain.unevened.as_ref().map(with_colour_of),
            avoid: plain.avoid.clone(),
            banded_axis: plain.banded_axis,
            ..Self::new(material.clone(), plain.analysis)
        };
        source.structure.put((), plain.structure());
        source.pixel_size.put((), plain.pixel_size().into());
        source.pieces.put((), plain.pieces().into());
        match plain.kind.get(&()) {
            Some(saved) => source.kind.put((), saved),
            None => {
                source.shapes.put((), plain.shapes().into());
                // An estimated height has the shape of the joints that were found, and would pass any of them as stones.
                source.whole_stones.put((), plain.whole_stones().into());
            }
        }
        Self { plain: Some(plain), ..source }
    }

    /// With stand-ins in the place of its estimated maps. None if it has no such maps.
    pub fn before_estimates(&self) -> Option<Arc<Self>> {
        self.plain.clone()
    }

    /// The source in a frame, with other periods than its own if any are given. It stays as it is if too
    /// little of it would be left beside what is to be avoided.
    pub fn framed(source: &Arc<Self>, framing: &Framing, periods: Option<Periods>) -> Arc<Self> {
        let _stage = Stage::Analysis.enter();
        let mut structure = Arc::unwrap_or_clone(source.structure());
        let is_moved = framing.moves_pixels(source.size());
        if !is_moved && periods.is_none() && framing.edges == structure.edges {
            return source.clone();
        }
        structure.periods = periods.or(structure.periods);
        let avoid = source.avoid.as_ref().map(|avoid| framing.mask(avoid, structure.edges));
        if avoid.as_ref().is_some_and(|avoid| !leaves_enough(avoid)) {
            return source.clone();
        }
        let material = match is_moved {
            true => resample::material(&source.material, &framing.map, framing.size, structure.edges),
            false => source.material.clone(),
        };
        Arc::new(Self {
            framing: Some(*framing),
            banded_axis: source.banded_axis,
            parent_has_stones: Some(source.built_kind() == SourceKind::Stones),
            ..Self::with_structure(material, avoid, structure.framed(source.size(), framing))
        })
    }

    /// Its copies, as the atlas has laid them.
    pub fn in_atlas(&self, atlas: Atlas, material: Material, avoid: Mask, structure: Structure) -> Self {
        Self {
            framing: Some(self.framing()),
            atlas: Some(atlas),
            ..Self::with_structure(material, Some(avoid), structure)
        }
    }

    /// With what a project has stored, so that nothing is sought in it.
    pub fn with_saved_analysis(&self, saved: &SavedAnalysis) -> Self {
        if let Some(plain) = &self.plain {
            return Self::estimated(plain.with_saved_analysis(saved).into());
        }
        let (whole, avoid, banded_axis) = (self.whole.clone(), self.avoid.clone(), self.banded_axis);
        let source = Self { whole, avoid, banded_axis, ..Self::new(self.material.clone(), self.analysis) };
        source.structure.put((), saved.structure.clone());
        source.pixel_size.put((), saved.pixel_size.into());
        source.pieces.put((), saved.pieces.clone().into());
        source.kind.put((), saved.kind.into());
        source
    }

    /// `kind` is the one that its layer was made as.
    pub fn saved_analysis(&self, kind: SourceKind) -> SavedAnalysis {
        SavedAnalysis {
            kind,
            structure: self.structure(),
            pixel_size: self.pixel_size(),
            pieces: self.pieces(),
        }
    }

    /// Whether all that is derived from one holds for the other too.
    pub fn is_same_as(&self, other: &Self) -> bool {
        if let Some(plain) = &self.plain {
            return plain.is_same_as(other);
        }
        (self.analysis, self.banded_axis, &self.avoid) == (other.analysis, other.banded_axis, &other.avoid)
            && self.whole.is_same_as(&other.whole)
            && self.material.is_same_as(&other.material)
    }

    pub fn kind(&self) -> SourceKind {
        *self.kind.get_or((), || if self.pieces().is_some() { SourceKind::Pieces } else { self.lone_kind() })
    }

    /// Its kind as far as that matters where it is alone, and no loose pieces are laid.
    pub fn lone_kind(&self) -> SourceKind {
        match self.kind.get(&()) {
            Some(kind) => *kind,
            None if self.banded_axis.is_some() => SourceKind::Backdrop,
            None if self.shapes().is_some() => SourceKind::Pieces,
            None => self.built_kind(),
        }
    }

    /// None unless it is loose.
    pub fn pieces(&self) -> Option<Arc<LoosePieces>> {
        Arc::unwrap_or_clone(self.pieces.get_or((), || {
            let _stage = Stage::Analysis.enter();
            if let Some(shapes) = self.shapes() {
                return LoosePieces::of_shapes(&shapes).map(Arc::new);
            }
            let is_sought = self.analysis == Analysis::Structure
                && self.built_kind() == SourceKind::Surface
                && self.pixel_size().is_none();
            is_sought.then(|| LoosePieces::of(&self.material, self.avoid.as_ref()))?.map(Arc::new)
        }))
    }

    /// Its kind as far as joints and periods tell, which is quicker to find.
    pub fn built_kind(&self) -> SourceKind {
        let known = self.kind.get(&());
        known.map_or_else(|| SourceKind::of(&self.structure(), self.whole_stones().is_some()), |kind| *kind)
    }

    /// None unless it is separate shapes on a flat ground.
    pub fn shapes(&self) -> Option<Arc<Shapes>> {
        Arc::unwrap_or_clone(self.shapes.get_or((), || {
            let is_sought = self.analysis == Analysis::Structure && self.avoid.is_none();
            let shapes = is_sought.then(|| Shapes::of(&self.material, self.structure().edges))??;
            // Dots on a lattice are a pattern.
            let is_pattern = self.structure().lattice().is_some_and(|lattice| shapes.lie_on(lattice));
            (!is_pattern && self.pixel_size().is_none()).then(|| shapes.into())
        }))
    }

    /// For pixel art, the side of one of its pixels.
    pub fn pixel_size(&self) -> Option<usize> {
        *self.pixel_size.get_or((), || {
            pixel_art::pixel_size(self.material.main(), &self.profile(self.material.main_map()))
        })
    }

    pub fn framing(&self) -> Framing {
        self.framing.unwrap_or_else(|| Framing::unchanged(self.size(), self.structure().edges))
    }

    /// None unless enough of its stones are well formed.
    pub fn whole_stones(&self) -> Option<Arc<SourceStones>> {
        Arc::unwrap_or_clone(self.whole_stones.get_or((), || {
            let _stage = Stage::Analysis.enter();
            let structure = self.structure();
            let stones = SourceStones::new(
                structure.stones.as_ref()?,
                structure.courses(),
                &self.material,
                self.avoid.as_ref(),
                structure.edges,
            )?;
            let can_be_dealt = || structure.has_toned_lattice || stones.can_be_dealt();
            self.parent_has_stones.unwrap_or_else(can_be_dealt).then(|| stones.into())
        }))
    }

    pub fn size(&self) -> Size {
        self.material.main().sides().into()
    }

    pub fn map(&self, map: Map) -> &Texture {
        self.material.get(map).expect("all sources have the same maps")
    }

    pub fn structure(&self) -> Arc<Structure> {
        self.structure.get_or((), || {
            let _stage = Stage::Analysis.enter();
            match self.analysis {
                Analysis::Structure => Structure::of(&self.material, self.avoid.as_ref()),
                Analysis::TilingOnly => Structure::plain(&self.material, self.avoid.as_ref()),
            }
        })
    }

    pub fn pyramid(&self, view: View) -> Arc<Pyramid> {
        self.pyramids.get_or(view, || {
            let _stage = Stage::Analysis.enter();
            let main = self.material.main_map();
            let material = self
                .material
                .map(|map, texture| if map == main { self.workable(map) } else { texture.clone() });
            Pyramid::new(view, &material, self.avoid.as_ref(), self.structure(), || self.tone_samples())
        })
    }

    /// None unless it has stones.
    pub fn tone_samples(&self) -> Option<Arc<ToneSamples>> {
        let structure = self.structure();
        structure
            .stone_map(self.size())
            .map(|stones| self.tone_samples.get_or((), || ToneSamples::new(stones)))
    }

    /// Its shapes and its grain, which decide what is covered last.
    pub fn prominence(&self) -> Arc<[Texture; 2]> {
        self.prominence.get_or((), || prominence::of(&self.material, &self.structure()))
    }

    /// Of its normals.
    pub fn typical_slope(&self) -> f32 {
        *self.typical_slope.get_or((), || derived_maps::typical_slope(&self.material))
    }

    pub fn forget_pyramids(&self) {
        self.pyramids.clear();
    }

    pub fn profile(&self, map: Map) -> Arc<Profile> {
        self.profiles.get_or(map, || Profile::of(self.map(map), self.avoid.as_ref()))
    }

    /// The mean red and green of a map of normals.
    pub fn mean_lean(&self, map: Map) -> [f32; 2] {
        *self.leans.get_or(map, || {
            let (texture, area) = (self.map(map), self.size().area());
            let sample = || (0..area).step_by((area >> 18) | 1);
            [0, 1].map(|c| {
                (sample().map(|at| f64::from(texture.pixel(at)[c])).sum::<f64>() / sample().count() as f64)
                    as f32
            })
        })
    }

    /// A map in the form that is voted on and mixed.
    fn workable(&self, map: Map) -> Texture {
        self.profile(map).workable(self.map(map))
    }

    /// The workable values of one map, or of up to four grey ones side by side.
    pub fn centring(&self, maps: &[Map]) -> Arc<Centring> {
        self.centrings.get_or(maps.into(), || {
            match &maps.iter().map(|&map| self.workable(map)).collect::<Vec<_>>()[..] {
                [only] => Centring::of_map(only),
                greys => Centring::of_greys(greys),
            }
        })
    }

    /// Of that centring. The host takes them unless a device has.
    pub fn statistics(&self, maps: &[Map]) -> BandStatistics {
        if let Some(known) = self.statistics.get(&maps.into()) {
            return *known;
        }
        let (cpu, centring) = (Cpu::new(), self.centring(maps));
        self.measure(&cpu, maps, &cpu.centre(&centring, centring.size)).expect("only a GPU fails")
    }

    /// Its [`statistics`](Self::statistics), from the centring's samples.
    pub fn measure<K: Kernels>(
        &self,
        kernels: &K,
        maps: &[Map],
        samples: &K::Image<Short>,
    ) -> Result<BandStatistics> {
        let is_brittle = |c: usize| match *maps {
            [map] if c == 3 || self.map(map).format().is_data => self.profile(map).is_brittle(c),
            // The axes of colour each draw on all three channels.
            [map] => (0..3).any(|c| self.profile(map).is_brittle(c)),
            _ => maps.get(c).is_none_or(|&map| self.profile(map).is_brittle(0)),
        };
        let restored = from_fn(|c| if is_brittle(c) { 0 } else { BANDS });
        let measure = || {
            BandStatistics::of(kernels, samples, &self.centring(maps), self.avoid.as_ref())
                .map(|own| BandStatistics { restored, ..own })
        };
        self.statistics.get_or_try(maps.into(), measure).map(|known| *known)
    }
}

/// Whether it [leaves enough](leaves_enough), if need be without its specks.
pub fn can_work_around(avoid: &Mask) -> bool {
    leaves_enough(avoid) || marking::without_specks(avoid, leaves_enough).is_some()
}

/// Whether a source of which this is to be avoided has enough left to work with.
pub fn leaves_enough(avoid: &Mask) -> bool {
    let blocked = mask::blocked_windows(avoid, [Edge::Clamp; 2]);
    blocked.size.area() - mask::count(&blocked) >= LEAST_WINDOWS.max(blocked.size.area() / 100)
}
