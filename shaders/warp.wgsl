// Draws the blocks that have a warp over a base image, by cubic interpolation of the source.

struct Params {
    source_size: vec2<i32>,
    wraps: vec2<u32>,
    flat_normal: vec2<f32>,
    green_sign: f32,
    sharpness: f32,
    least_filtered_step: f32,
}

const JACOBIAN_UNIT = 32.0;
const SAME_PLACE = 3.0;

@group(0) @binding(1) var points: texture_2d<f32>;
@group(0) @binding(2) var jacobians: texture_2d<u32>;
@group(0) @binding(3) var source: texture_2d<f32>;
@group(0) @binding(4) var base: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<rgba32float, write>;

fn cubic_weights(past: f32) -> vec4<f32> {
    let a = launch.params.sharpness;
    let near = vec2(past, 1.0 - past);
    let far = near + 1.0;
    let inner = ((a + 2.0) * near - (a + 3.0)) * near * near + 1.0;
    let outer = a * (far - 1.0) * (far - 2.0) * (far - 2.0);
    return vec4(outer.x, inner.x, inner.y, outer.y);
}

fn interpolated(point: vec2<f32>) -> vec4<f32> {
    let first = floor(point - 0.5);
    let across = cubic_weights(point.x - 0.5 - first.x);
    let down = cubic_weights(point.y - 0.5 - first.y);
    let bounds = Corners(launch.params.source_size, launch.params.wraps);
    var sum = vec4(0.0);
    for (var tap = 0; tap < 16; tap++) {
        let at = resolve(bounds, vec2<i32>(first) + vec2(tap % 4, tap / 4) - 1);
        sum += across[tap % 4] * down[tap / 4] * textureLoad(source, at, 0);
    }
    return sum;
}

// Along each of the output's axes in which the source shrinks, two samples filter it.
fn shown(point: vec2<f32>, jacobian: mat2x2<f32>) -> vec4<f32> {
    let shrinks = vec2(length(jacobian[0]), length(jacobian[1])) >= vec2(launch.params.least_filtered_step);
    let counts = 1 + vec2<i32>(shrinks);
    var value = vec4(0.0);
    for (var tap = 0; tap < counts.x * counts.y; tap++) {
        let offset = 0.4 * vec2(f32(tap % counts.x), f32(tap / counts.x)) - 0.2 * vec2<f32>(shrinks);
        value += interpolated(point + jacobian * offset) / f32(counts.x * counts.y);
    }
    if launch.params.green_sign == 0.0 {
        return value;
    }
    let signs = vec2(1.0, launch.params.green_sign);
    let slopes = ((value.xy - launch.params.flat_normal) * signs) * jacobian / sqrt(max(abs(determinant(jacobian)), 1e-3));
    return vec4(launch.params.flat_normal + slopes * signs, value.zw);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    // The four nearest blocks each say where the pixel lies in the source.
    var places = array<vec2<f32>, 4>();
    var matrices = array<mat2x2<f32>, 4>();
    var codes = array<vec4<u32>, 4>();
    var weights = array(0.5625, 0.1875, 0.1875, 0.0625);
    var mean = vec2(0.0);
    var agree = true;
    for (var voter = 0; voter < 4; voter++) {
        let near = at / 2 + (2 * (at % 2) - 1) * vec2(voter % 2, voter / 2);
        let block = wrap(near, textureDimensions(points));
        let start = 2 * block + sign(near - block) * vec2<i32>(textureDimensions(out));
        codes[voter] = textureLoad(jacobians, block, 0);
        let entries = vec4<f32>(vec4<i32>(codes[voter] ^ vec4(128u)) - 128) / JACOBIAN_UNIT;
        matrices[voter] = mat2x2(entries.xy, entries.zw);
        let point = textureLoad(points, block, 0).xy;
        let way = vec2<f32>(at - start) - 0.5;
        places[voter] = point + matrices[voter] * way;
        let apart = point + matrices[0] * way - places[0];
        mean += weights[voter] * apart;
        agree = agree && any(codes[voter] != vec4(0u)) && all(abs(apart) < vec2(SAME_PLACE));
    }
    if agree {
        places[0] += mean;
        weights = array(1.0, 0.0, 0.0, 0.0);
    }
    var sum = vec4(0.0);
    for (var voter = 0; voter < 4 && weights[voter] > 0.0; voter++) {
        if all(codes[voter] == vec4(0u)) {
            sum += weights[voter] * textureLoad(base, at, 0);
        } else {
            sum += weights[voter] * shown(places[voter], matrices[voter]);
        }
    }
    textureStore(out, at, sum);
}
