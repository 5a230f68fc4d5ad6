// The height of what shows, which bends to the ground's as the clearance falls to zero.

struct Params {
    count: u32,
}

@group(0) @binding(1) var heights: texture_2d_array<f32>;
@group(0) @binding(2) var shares: texture_2d_array<f32>;
@group(0) @binding(3) var<storage> placements: array<Placement>;
@group(0) @binding(4) var clearance: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var shown = 0.0;
    var ground = 0.0;
    var ground_share = 0.0;
    for (var layer = 0u; layer < launch.params.count; layer++) {
        let placement = placements[layer];
        let height = placement.level + placement.scale * (textureLoad(heights, at, layer, 0).x - placement.median);
        let share = textureLoad(shares, at, layer, 0).x;
        shown += share * height;
        if placement.is_ground != 0u {
            ground += (share + 1e-6) * height;
            ground_share += share + 1e-6;
        }
    }
    let nearness = 1.0 - textureLoad(clearance, at, 0).x;
    textureStore(out, at, vec4(mix(shown, ground / ground_share, nearness * nearness)));
}
