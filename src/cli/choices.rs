//! The words of the command line for the library's choices.

use clap::ValueEnum;

macro_rules! choices {
    ($($name:ident => $target:ty { $($variant:ident),* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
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
    Method => motex::Method { Layers, Patches }
    Mix => motex::Mix { Average, Cover }
    Export => motex::Export { Gltf, Unreal, Unity }
    Quality => motex::Quality { Draft, Normal, Best }
    Backend => motex::Backend { Auto, Gpu, Cpu }
    Gradient => motex::Gradient { Horizontal, Vertical, Corners }
    Plans => motex::figure::Plans { Each, Shared }
    Algorithm => motex::transport::Algorithm { Greedy, Reference }
    Order => motex::transport::Order { Weight, Given, Random }
}

/// The word for a choice of the library's, or of the command line's.
pub fn name_of(choice: impl std::fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}
