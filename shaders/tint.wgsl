// Moves a mix at the shaping weights to the mean and the contrast of the wanted ones.

struct Params {
    count: u32,
}

struct Source {
    mean: vec4<f32>,
    contrast: vec4<f32>,
}

@group(0) @binding(1) var mixed: texture_2d<i32>;
@group(0) @binding(2) var shaping: texture_2d_array<f32>;
@group(0) @binding(3) var wanted: texture_2d_array<f32>;
@group(0) @binding(4) var<storage> sources: array<Source>;
@group(0) @binding(5) var out: texture_storage_2d<rgba16sint, write>;

fn at_weights(weights: texture_2d_array<f32>, at: vec2<i32>) -> Source {
    var sum = Source();
    for (var source = 0u; source < launch.params.count; source++) {
        let weight = weight_at(weights, at, source);
        sum.mean += weight * sources[source].mean;
        sum.contrast += weight * sources[source].contrast;
    }
    return sum;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let given = at_weights(shaping, at);
    let goal = at_weights(wanted, at);
    let gain = goal.contrast / max(given.contrast, vec4(1e-6));
    textureStore(out, at, to_short(goal.mean + gain * (vec4<f32>(textureLoad(mixed, at, 0)) - given.mean)));
}
