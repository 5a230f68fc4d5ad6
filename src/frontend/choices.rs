//! The words of the command line for the library's choices.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

macro_rules! choices {
    ($($name:ident => $target:ty { $($variant:ident),* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum $name {
            $($variant,)*
        }

        impl From<$name> for $target {
            fn from(choice: $name) -> Self {
                match choice {
                    $($name::$variant => Self::$variant,)*
                }
            }
        }
    )*};
}

choices! {
    Method => crate::Method { Layers, Patches }
    Mix => crate::Mix { Average, Cover }
    Vary => crate::Vary { None, Flip, Rotate }
    Wrap => crate::Wrap { Both, X, Y, None }
    Export => crate::Export { Gltf, Unreal, Unity, Terrain3d }
    Quality => crate::Quality { Draft, Normal, Best }
    Backend => crate::Backend { Auto, Gpu, Cpu }
    Gradient => crate::Gradient { Horizontal, Vertical, Corners }
    Plans => crate::figure::Plans { Each, Shared }
    Algorithm => crate::transport::Algorithm { Greedy, Reference }
    Order => crate::transport::Order { Weight, Given, Random }
}

/// The word for a choice of the library's, or of the command line's.
pub fn name_of(choice: impl std::fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}

impl Export {
    /// As people know it.
    pub fn title(self) -> &'static str {
        match self {
            Self::Gltf => "glTF",
            Self::Unreal => "Unreal",
            Self::Unity => "Unity",
            Self::Terrain3d => "Terrain3D",
        }
    }
}
