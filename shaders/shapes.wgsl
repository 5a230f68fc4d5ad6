// A surface without its stones' tones, and with the distance to the joints in the last channel.

struct Params {
    bounds: Corners,
    factors: vec4<f32>,
    mean: vec4<f32>,
    per_distance: f32,
    radius: f32,
}

@group(0) @binding(1) var surface: texture_2d<i32>;
@group(0) @binding(2) var labels: texture_2d<u32>;
@group(0) @binding(3) var distances: texture_2d<f32>;
@group(0) @binding(4) var<storage> tones: array<vec4<f32>>;
@group(0) @binding(5) var out: texture_storage_2d<rgba16sint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let size = vec2<u32>(launch.params.bounds.counts);
    let grid = Corners(vec2<i32>(textureDimensions(labels)), launch.params.bounds.wraps);
    let within = wrap_far(at, size);
    let position = (vec2<f32>(within) + 0.5) * (vec2<f32>(grid.counts) / vec2<f32>(size));
    let near = between_within(position, grid);
    let left = mix(textureLoad(distances, near.first, 0).x, textureLoad(distances, vec2(near.first.x, near.second.y), 0).x, near.share.y);
    let right = mix(textureLoad(distances, vec2(near.second.x, near.first.y), 0).x, textureLoad(distances, near.second, 0).x, near.share.y);
    let inwards = min(mix(left, right, near.share.x), launch.params.radius);
    // In whole numbers, since a pixel's centre may lie exactly between two labels.
    let cell = (2u * vec2<u32>(within) + 1u) * vec2<u32>(grid.counts) / (2u * size);
    let tone = tones[textureLoad(labels, cell, 0).x];
    let own = launch.params.factors * (vec4<f32>(textureLoad(surface, within, 0)) - min(inwards, 1.0) * tone);
    textureStore(out, at, to_short(vec4(own.xy, own.z + own.w, launch.params.per_distance * inwards) - launch.params.mean));
}
