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
    Aim: "aim",
    Assign: "assign" + "transport",
    Balance: "balance" + "transport",
    Calibrate: "calibrate" + "transport",
    Combine: "combine",
    Cover: "cover",
    Expand: "expand",
    Grow: "grow",
    Halve: "halve",
    Mix: "mix" + "bands",
    Moments: "moments" + "bands",
    Paint: "paint",
    Project: "project" + "transport",
    Search: "search" + "transport" + "rules",
    Vote: "vote",
}

#[cfg(test)]
mod tests {
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    #[test]
    fn every_shader_is_valid_without_optional_features() {
        for (name, source) in super::SOURCES {
            let module = naga::front::wgsl::parse_str(source)
                .unwrap_or_else(|e| panic!("{name}: {}", e.emit_to_string(source)));
            let result = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
            assert!(result.is_ok(), "{name}: {result:?}");
        }
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
        assert_eq!(
            files.filter(|file| file.as_ref().unwrap().path().is_file()).count(),
            super::SOURCES.len()
        );
    }
}
