//! The kernels' sources, each with the shared files that it needs.

macro_rules! shaders {
    ($($kernel:ident: $file:literal $(+ $shared:literal)*,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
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
    AddVote: "add_vote" + "votes",
    Adjust: "adjust" + "maps" + "writing",
    Assign: "assign" + "transport",
    Balance: "balance" + "transport",
    BuildTarget: "build_target",
    Calibrate: "calibrate" + "transport",
    Centre: "centre" + "maps",
    CoatHeight: "coat_height",
    CoatNormals: "coat_normals" + "maps" + "writing" + "relief",
    CoatProfile: "coat_profile",
    Combine: "combine",
    Cover: "cover",
    Draw: "draw" + "votes",
    Expand: "expand",
    Halve: "halve",
    HalveShorts: "halve_shorts",
    Histogram: "histograms",
    LayPieces: "lay_pieces" + "maps",
    Meet: "meet" + "relief",
    Mix: "mix" + "bands",
    Moments: "moments" + "bands",
    Narrow: "narrow",
    Noise: "noise",
    Paint: "paint",
    PatchMatch: "patch_match" + "transport" + "constraints",
    Priority: "priority",
    Probe: "probe" + "relief",
    Project: "project" + "transport",
    Quantise: "quantise",
    ReadChannel: "channel" + "maps",
    Recolour: "recolour" + "maps" + "writing",
    Restore: "restore" + "maps" + "writing",
    Reweigh: "reweigh",
    Shapes: "shapes",
    Suggest: "suggest",
    SumPlanes: "sum_planes",
    Tally: "tally",
    ThreeTaps: "three_taps",
    Tilt: "tilt" + "maps" + "writing" + "relief",
    Tint: "tint",
    ToBytes: "to_bytes",
    ToMap: "to_map" + "maps" + "writing",
    Upsample: "upsample",
    Widen: "widen",
}
