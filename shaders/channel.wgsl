// One channel of a map's RGBA, as a plane.

struct Params {
    stored: MapLayout,
    channel: u32,
}

@group(0) @binding(1) var map: texture_2d_array<u32>;
@group(0) @binding(2) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    textureStore(out, at, vec4(pixel_of(map, launch.params.stored, at)[launch.params.channel]));
}
