// Tilts the normals by as much as the new height is tilted against each covering source's own.

struct Params {
    out: MapOutput,
    normals: MapLayout,
    steepness: f32,
    steepest: f32,
    green_sign: f32,
    count: u32,
}

@group(0) @binding(2) var normals: texture_2d_array<u32>;
@group(0) @binding(3) var heights: texture_2d_array<f32>;
@group(0) @binding(4) var shares: texture_2d_array<f32>;
@group(0) @binding(5) var<storage> placements: array<Placement>;
@group(0) @binding(6) var height: texture_2d<f32>;

// The border pixels repeat, so that the normals of two tiles that meet show no seam.
fn pixel_at(at: vec2<i32>) -> vec4<f32> {
    let before = max(at - 1, vec2(0));
    let after = min(at + 1, vec2<i32>(textureDimensions(height)) - 1);
    var around = array(vec2(after.x, at.y), vec2(before.x, at.y), vec2(at.x, after.y), vec2(at.x, before.y));
    var rises = vec4(0.0);
    var covered = 0.0;
    for (var side = 0; side < 4; side++) {
        rises[side] = textureLoad(height, around[side], 0).x;
    }
    var slopes = 0.5 * (rises.xz - rises.yw);
    for (var layer = 0u; layer < launch.params.count; layer++) {
        let share = textureLoad(shares, at, layer, 0).x;
        for (var side = 0; side < 4; side++) {
            rises[side] = textureLoad(heights, around[side], layer, 0).x;
        }
        slopes -= 0.5 * share * placements[layer].scale * (rises.xz - rises.yw);
        covered += select(0.0, share, placements[layer].is_ground == 0u);
    }
    let limited = clamp(launch.params.steepness * slopes, vec2(-launch.params.steepest), vec2(launch.params.steepest));
    return tilted(pixel_of(normals, launch.params.normals, at), covered * limited, launch.params.green_sign);
}
