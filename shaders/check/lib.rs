//! Every shader is valid without optional features, and translates for Metal and DirectX.
#![cfg(test)]

#[allow(dead_code, reason = "only the sources are needed")]
#[path = "../../src/backend/gpu/shaders.rs"]
mod shaders;

use naga::back::{hlsl, msl};
use naga::valid::{Capabilities, ValidationFlags, Validator};

#[test]
fn every_shader_translates_to_msl_and_hlsl() {
    for (name, source) in shaders::SOURCES {
        let module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|fault| panic!("{name}: {}", fault.emit_to_string(source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        let info = info.unwrap_or_else(|fault| panic!("{name}: {fault:?}"));

        let options = msl::Options {
            lang_version: (2, 0),
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        };
        let metal = msl::write_string(&module, &info, &options, &Default::default());
        let (metal, names) = metal.unwrap_or_else(|fault| panic!("{name} in MSL: {fault}"));
        assert!(
            metal.contains("kernel void") && names.entry_point_names[0].is_ok(),
            "{name}: {:?}",
            names.entry_point_names
        );

        let (mut direct_x, pipeline) = (String::new(), Default::default());
        let options = hlsl::Options { zero_initialize_workgroup_memory: false, ..Default::default() };
        let names = hlsl::Writer::new(&mut direct_x, &options, &pipeline).write(&module, &info, None);
        let names = names.unwrap_or_else(|fault| panic!("{name} in HLSL: {fault}")).entry_point_names;
        assert!(direct_x.contains("[numthreads(") && names[0].is_ok(), "{name}: {names:?}");
    }
}

#[test]
fn no_shader_is_left_out() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap();
    assert_eq!(files.filter(|file| file.as_ref().unwrap().path().is_file()).count(), shaders::SOURCES.len());
}
