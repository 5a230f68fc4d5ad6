// An image as the bytes that PatchMatch compares, drawn towards a guide.

struct Params {
    scale: f32,
}

@group(0) @binding(1) var layer: texture_2d<f32>;
@group(0) @binding(2) var guide: texture_2d<f32>;
@group(0) @binding(3) var strength: texture_2d<f32>;
@group(0) @binding(4) var out: texture_storage_2d<rgba8uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let share = textureLoad(strength, min(at, vec2<i32>(textureDimensions(strength)) - 1), 0).x;
    let value = mix(textureLoad(layer, at, 0), textureLoad(guide, at, 0), share);
    textureStore(out, at, vec4<u32>(round(clamp(value * launch.params.scale + 128.0, vec4(0.0), vec4(255.0)))));
}
