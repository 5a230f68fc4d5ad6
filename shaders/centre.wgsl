// The centred samples of some maps. Each is a weighted sum of the RGBA of its own map.

struct Params {
    maps: array<MapLayout, 4>,
    weights: array<vec4<f32>, 4>,
    offset: vec4<f32>,
    size: vec2<u32>,
}

@group(0) @binding(1) var first: texture_2d_array<u32>;
@group(0) @binding(2) var second: texture_2d_array<u32>;
@group(0) @binding(3) var third: texture_2d_array<u32>;
@group(0) @binding(4) var fourth: texture_2d_array<u32>;
@group(0) @binding(5) var out: texture_storage_2d<rgba16sint, write>;

fn lane(map: texture_2d_array<u32>, index: i32, at: vec2<i32>) -> f32 {
    let weights = launch.params.weights[index];
    if all(weights == vec4(0.0)) {
        return 0.0;
    }
    return dot(weights, pixel_of(map, launch.params.maps[index], at));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let inner = wrap_far(at, launch.params.size);
    let sums = vec4(lane(first, 0, inner), lane(second, 1, inner), lane(third, 2, inner), lane(fourth, 3, inner));
    textureStore(out, at, to_short(sums + launch.params.offset));
}
