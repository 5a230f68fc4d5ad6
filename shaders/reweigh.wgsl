// One weight times its factor, which may be divided by the sum of all such products.

struct Params {
    rank: u32,
    count: u32,
    last_factor: u32,
    trace: f32,
    sums_to_one: u32,
}

@group(0) @binding(1) var weights: texture_2d_array<f32>;
@group(0) @binding(2) var factors: texture_2d_array<f32>;
@group(0) @binding(3) var out: texture_storage_2d<r32float, write>;

fn product(at: vec2<i32>, rank: u32) -> f32 {
    return weight_at(weights, at, rank) * (weight_at(factors, at, min(rank, launch.params.last_factor)) + launch.params.trace);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var share = product(at, launch.params.rank);
    if launch.params.sums_to_one != 0u {
        var total = 0.0;
        for (var rank = 0u; rank < launch.params.count; rank++) {
            total += product(at, rank);
        }
        share /= max(total, 1e-9);
    }
    textureStore(out, at, vec4(share));
}
