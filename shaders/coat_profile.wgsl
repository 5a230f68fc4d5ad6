// From a coat's share and its blurs to how far it has risen, and to its contact shadow.

struct Params {
    margin: i32,
    depth: f32,
    is_level: u32,
    // Which is written: the share, the rise or the occlusion.
    entry: u32,
}

@group(0) @binding(1) var shares: texture_2d<f32>;
@group(0) @binding(2) var rim: texture_2d<f32>;
@group(0) @binding(3) var shoulder: texture_2d<f32>;
@group(0) @binding(4) var shadow: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<r32float, write>;

// A parabola comes near a quarter circle, without its vertical foot.
fn rounded(value: f32, foot: f32) -> f32 {
    let rest = 1.0 - saturate((value - foot) / (1.0 - foot));
    return 1.0 - rest * rest;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let inner = at + launch.params.margin;
    let share = textureLoad(shares, inner, 0).x;
    let flank = rounded(textureLoad(rim, inner, 0).x, 0.4) * (0.25 + 0.75 * rounded(textureLoad(shoulder, inner, 0).x, 0.35));
    let rise = select(share * flank, rounded(share, 0.0), launch.params.is_level != 0u);
    // The ground beside it sees less of the sky, and so does the foot of its own flank.
    let beside = min(1.6 * textureLoad(shadow, inner, 0).x, 1.0);
    let occlusion = launch.params.depth * ((1.0 - share) * beside + 0.4 * share * (1.0 - rise) * (1.0 - rise));
    textureStore(out, at, vec4(vec3(share, rise, occlusion)[launch.params.entry]));
}
