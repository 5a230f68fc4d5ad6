//! The kernels' sources, each with the shared files that it needs.

macro_rules! shaders {
    ($($kernel:ident: $file:literal $(+ $shared:literal)*,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Shader {
            $($kernel,)*
        }

        /// Names and complete WGSL sources, in the order of [`Shader`].
        pub const SOURCES: &[(&str, &str)] = &[$((
            $file,
            concat!(
                include_str!("../../../shaders/shared/common.wgsl"),
                $(include_str!(concat!("../../../shaders/shared/", $shared, ".wgsl")),)*
                include_str!(concat!("../../../shaders/", $file, ".wgsl")),
            ),
        ),)*];
    };
}

shaders! {
    BuildTarget: "build_target",
    Assign: "assign" + "transport",
    Balance: "balance" + "transport",
    Calibrate: "calibrate" + "transport",
    Combine: "combine",
    Cover: "cover",
    Expand: "expand",
    Upsample: "upsample",
    Halve: "halve",
    Mix: "mix" + "bands",
    Moments: "moments" + "bands",
    Paint: "paint",
    Project: "project" + "transport",
    Quantise: "quantise",
    PatchMatch: "patch_match" + "transport" + "constraints",
    Suggest: "suggest",
    Tally: "tally",
    Vote: "vote",
    Warp: "warp",
}
