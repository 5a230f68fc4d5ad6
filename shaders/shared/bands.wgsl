// The layers' pyramids, one slice per layer, and their split into bands. `Params` has the `bounds` of the finest level.

const BANDS = 7u;

@group(0) @binding(1) var level0: texture_2d_array<i32>;
@group(0) @binding(2) var level1: texture_2d_array<i32>;
@group(0) @binding(3) var level2: texture_2d_array<i32>;
@group(0) @binding(4) var level3: texture_2d_array<i32>;
@group(0) @binding(5) var level4: texture_2d_array<i32>;
@group(0) @binding(6) var level5: texture_2d_array<i32>;

// What the halvings rounded up is passed through in the last two coarse pixels.
fn in_level(at: vec2<i32>, fine: vec2<u32>, coarse: vec2<u32>) -> Between {
    let step = vec2<f32>(vec2(1u) << firstLeadingBit(2u * ((fine + coarse - 1u) / coarse) - 1u));
    let position = (vec2<f32>(at) + 0.5) / step;
    let end = vec2<f32>(fine) / step;
    let stretch = (vec2<f32>(coarse) - end) * max(1.0 - (end - position) / min(end, vec2(2.0)), vec2(0.0));
    return between_within(position + stretch, Corners(vec2<i32>(coarse), launch.params.bounds.wraps));
}

fn texel(level: texture_2d_array<i32>, at: vec2<i32>, layer: u32) -> vec4<f32> {
    return vec4<f32>(textureLoad(level, at, layer, 0));
}

fn enlarged(level: texture_2d_array<i32>, at: vec2<i32>, layer: u32) -> vec4<f32> {
    let near = in_level(at, vec2<u32>(launch.params.bounds.counts), textureDimensions(level));
    let upper = mix(texel(level, near.first, layer), texel(level, vec2(near.second.x, near.first.y), layer), near.share.x);
    let lower = mix(texel(level, vec2(near.first.x, near.second.y), layer), texel(level, near.second, layer), near.share.x);
    return mix(upper, lower, near.share.y);
}

fn blurred(at: vec2<i32>, layer: u32) -> vec4<f32> {
    var sum = vec4(0.0);
    for (var tap = 0; tap < 9; tap++) {
        let offset = vec2(tap % 3, tap / 3) - 1;
        let weights = 0.5 - 0.25 * vec2<f32>(abs(offset));
        sum += weights.x * weights.y * texel(level0, resolve(launch.params.bounds, at + offset), layer);
    }
    return sum;
}

// The layer, ever more blurred. Band b is entry b less entry b + 1.
fn smoothings(at: vec2<i32>, layer: u32) -> array<vec4<f32>, BANDS> {
    return array(
        texel(level0, at, layer),
        blurred(at, layer),
        enlarged(level1, at, layer),
        enlarged(level2, at, layer),
        enlarged(level3, at, layer),
        enlarged(level4, at, layer),
        enlarged(level5, at, layer),
    );
}

fn pair_index(high: u32, low: u32) -> u32 {
    return high * (high + 1u) / 2u + low;
}
