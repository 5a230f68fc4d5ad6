//! The settings that are a choice between a few ways.

use crate::choice::words;

/// How an image is made from the barycenter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One sharp layer per source, aligned by the plan and mixed band by band.
    #[default]
    Layers,
    /// The paper's method: each pixel is the mean of the 4×4 atoms that cover it. It looks painted.
    Patches,
}

/// What becomes of the layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mix {
    /// Every pixel holds all sources: one material between them.
    #[default]
    Average,
    /// Every pixel shows one source, and each covers its weight of the area. A flat source fills the
    /// joints and hollows of the others first.
    Cover,
}

/// How a covering source lies. Each gives starting values for its hollows, its patch size and its thickness, and the
/// character of its edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lie {
    /// In the hollows, in faint drifts that fade out.
    Dust,
    /// In thick, rounded patches that hide the joints.
    Snow,
    /// In cushions that spread from the hollows.
    Moss,
    /// In a flat coat that breaks off sharply.
    Plaster,
    /// In the hollows, with a level top.
    Puddle,
}

words!(
    Lie,
    "way to lie",
    Dust = "dust",
    Snow = "snow",
    Moss = "moss",
    Plaster = "plaster",
    Puddle = "puddle"
);

/// How pieces of a source may be laid besides the way that they lie in it. Their normals follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Vary {
    /// Only as they are.
    #[default]
    None,
    /// Mirrored either way.
    Flip,
    /// Mirrored, or turned by quarters.
    Rotate,
}

/// Which borders of a result meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrap {
    /// It tiles both ways.
    #[default]
    Both,
    /// Left and right. A backdrop or a trim keeps its top and its bottom.
    X,
    /// Top and bottom.
    Y,
    /// None.
    None,
}

impl Wrap {
    /// Whether the borders across this axis need not meet.
    pub(crate) fn leaves_free(self, axis: usize) -> bool {
        self == Self::None || self == [Self::Y, Self::X][axis]
    }
}

/// Whether loose pieces, such as pebbles and leaves, are laid whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pieces {
    /// Those of every source that is found to be loose.
    #[default]
    Auto,
    /// None. Loose sources are blended as surfaces are.
    Off,
}

/// How much time to spend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// For previews.
    Draft,
    /// Good for most uses.
    #[default]
    Normal,
    /// More atoms and a longer search.
    Best,
}

/// A linear transition across the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gradient {
    /// Through all sources from left to right.
    Horizontal,
    /// Through all sources from top to bottom.
    Vertical,
    /// Four sources: top left, top right, bottom left, bottom right.
    Corners,
}

words!(Method, "method", Layers = "layers", Patches = "patches");
words!(Mix, "mix", Average = "average", Cover = "cover");
words!(Vary, "way to vary", None = "none", Flip = "flip", Rotate = "rotate");
words!(Wrap, "wrap", Both = "both", X = "x", Y = "y", None = "none");
words!(Pieces, "use of pieces", Auto = "auto", Off = "off");
words!(Quality, "quality", Draft = "draft", Normal = "normal", Best = "best");
words!(Gradient, "gradient", Horizontal = "horizontal", Vertical = "vertical", Corners = "corners");
