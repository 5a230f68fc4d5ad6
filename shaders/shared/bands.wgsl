// The layers' pyramids, one slice per layer, and their split into bands.

const BANDS = 7u;

@group(0) @binding(1) var level0: texture_2d_array<f32>;
@group(0) @binding(2) var level1: texture_2d_array<f32>;
@group(0) @binding(3) var level2: texture_2d_array<f32>;
@group(0) @binding(4) var level3: texture_2d_array<f32>;
@group(0) @binding(5) var level4: texture_2d_array<f32>;
@group(0) @binding(6) var level5: texture_2d_array<f32>;

// What the halvings rounded up is passed through in the last two coarse pixels.
fn in_level(at: vec2<i32>, fine: vec2<u32>, coarse: vec2<u32>) -> Between {
    let step = vec2<f32>(vec2(1u) << firstLeadingBit(2u * ((fine + coarse - 1u) / coarse) - 1u));
    let position = (vec2<f32>(at) + 0.5) / step;
    let end = vec2<f32>(fine) / step;
    return between(position + (vec2<f32>(coarse) - end) * max(1.0 - (end - position) / min(end, vec2(2.0)), vec2(0.0)), coarse);
}

fn enlarged(level: texture_2d_array<f32>, at: vec2<i32>, layer: u32) -> vec4<f32> {
    let near = in_level(at, textureDimensions(level0), textureDimensions(level));
    let upper = mix(textureLoad(level, near.first, layer, 0), textureLoad(level, vec2(near.second.x, near.first.y), layer, 0), near.share.x);
    let lower = mix(textureLoad(level, vec2(near.first.x, near.second.y), layer, 0), textureLoad(level, near.second, layer, 0), near.share.x);
    return mix(upper, lower, near.share.y);
}

fn blurred(at: vec2<i32>, layer: u32) -> vec4<f32> {
    var sum = vec4(0.0);
    for (var tap = 0; tap < 9; tap++) {
        let offset = vec2(tap % 3, tap / 3) - 1;
        let weights = 0.5 - 0.25 * vec2<f32>(abs(offset));
        sum += weights.x * weights.y * textureLoad(level0, wrap(at + offset, textureDimensions(level0)), layer, 0);
    }
    return sum;
}

// The layer, ever more blurred. Band b is entry b less entry b + 1.
fn smoothings(at: vec2<i32>, layer: u32) -> array<vec4<f32>, BANDS> {
    return array(
        textureLoad(level0, at, layer, 0),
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
