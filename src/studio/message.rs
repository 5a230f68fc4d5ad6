//! What can be asked of a session, and what it replies. A host only carries these to and fro.

use std::sync::Arc;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;

use super::editing::Edit;
use super::view::Detail;
use crate::project::Stroke;

pub enum Message {
    /// The page has no use for the strokes, which may be many.
    Describe {
        with_strokes: bool,
    },
    /// Changes within one `step`, such as a drag, are undone together.
    Edit {
        step: Option<String>,
        edit: Edit,
    },
    Undo,
    Redo,
    /// Files as `import::dropped` takes them. They may take the place of a source.
    Drop {
        files: Bytes,
        replace: Option<u32>,
    },
    /// Paints a source wherever an image is white.
    Mask {
        source: u32,
        name: String,
        image: Bytes,
    },
    Thumbnail(u32),
    View {
        view: String,
        detail: Detail,
    },
    /// Exports the work, and offers the files.
    Finish,
    Download(usize),
    Project,
    Progress,
    Cancel,
    /// Gives up the layout that is being made, for the last one that was finished.
    GoBack,
    /// The artist has read the notice.
    Seen,
    // Those of release 1, which the page no longer sends but programs may.
    AddImage {
        name: String,
        image: Bytes,
    },
    Discard(u32),
    RoughPicture(WholeRecipe),
    ExactPicture(WholeRecipe),
    ExportPicture(WholeRecipe),
}

/// All that decided a picture in release 1.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct WholeRecipe {
    pub sources: Vec<u32>,
    pub weights: Vec<f64>,
    pub strokes: Vec<Arc<Stroke>>,
    pub width: Option<u32>,
    pub height: Option<u32>,
    pub seed: u64,
}

pub enum Reply {
    Done,
    Json(Value),
    File(Bytes),
    Png(Bytes),
    /// RGBA, and what the page must know of it.
    View {
        pixels: Vec<u8>,
        about: Value,
    },
    /// RGBA.
    Picture {
        pixels: Vec<u8>,
        width: u32,
    },
    /// There is no such download.
    Missing,
}
