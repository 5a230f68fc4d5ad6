// A finished layer: a sharp vote of its field, its stones' tones, and over those its warp, by cubic interpolation.

struct Params {
    taper: array<vec4<f32>, 2>,
    source: Corners,
    flat_normal: vec2<f32>,
    green_sign: f32,
    // The layer's row that comes first, and its size.
    top: i32,
    whole: vec2<u32>,
    sharpness: f32,
    least_filtered_step: f32,
    has_field: u32,
    has_tones: u32,
    has_warp: u32,
}

const JACOBIAN_UNIT = 32.0;
const SAME_PLACE = 3.0;
const SHARE_BITS = 12u;

@group(0) @binding(1) var source: texture_2d<i32>;
@group(0) @binding(2) var field: texture_2d<u32>;
@group(0) @binding(3) var tones: texture_2d<u32>;
@group(0) @binding(4) var<storage> shifts: array<vec4<f32>>;
@group(0) @binding(5) var points: texture_2d<f32>;
@group(0) @binding(6) var jacobians: texture_2d<u32>;
@group(0) @binding(7) var out: texture_storage_2d<rgba16sint, write>;

fn shift_of(block: vec2<i32>) -> vec4<f32> {
    let entry = textureLoad(tones, block, 0).x;
    let whole = (1u << SHARE_BITS) - 1u;
    return f32(entry & whole) / f32(whole) * shifts[entry >> SHARE_BITS];
}

// What shows where no block is warped.
fn base(at: vec2<i32>) -> vec4<f32> {
    if launch.params.has_field == 0u {
        return vec4<f32>(textureLoad(source, at, 0));
    }
    let voted = vote(field, source, at, launch.params.whole);
    if launch.params.has_tones == 0u {
        return voted;
    }
    let blocks = textureDimensions(tones);
    let near = between((vec2<f32>(at) + 0.5) * (vec2<f32>(blocks) / vec2<f32>(launch.params.whole)), blocks);
    let left = mix(shift_of(near.first), shift_of(vec2(near.first.x, near.second.y)), near.share.y);
    let right = mix(shift_of(vec2(near.second.x, near.first.y)), shift_of(near.second), near.share.y);
    return voted + mix(left, right, near.share.x);
}

fn interpolated(point: vec2<f32>) -> vec4<f32> {
    let first = floor(point - 0.5);
    let across = cubic_weights(point.x - 0.5 - first.x, launch.params.sharpness);
    let down = cubic_weights(point.y - 0.5 - first.y, launch.params.sharpness);
    var sum = vec4(0.0);
    for (var tap = 0; tap < 16; tap++) {
        let at = resolve(launch.params.source, vec2<i32>(first) + vec2(tap % 4, tap / 4) - 1);
        sum += across[tap % 4] * down[tap / 4] * vec4<f32>(textureLoad(source, at, 0));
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

fn warped(at: vec2<i32>) -> vec4<f32> {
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
        let start = 2 * block + sign(near - block) * vec2<i32>(launch.params.whole);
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
    var bare = 0.0;
    for (var voter = 0; voter < 4 && weights[voter] > 0.0; voter++) {
        if all(codes[voter] == vec4(0u)) {
            bare += weights[voter];
        } else {
            sum += weights[voter] * shown(places[voter], matrices[voter]);
        }
    }
    if bare > 0.0 {
        sum += bare * base(at);
    }
    return sum;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let in_strip = place(id);
    if outside(in_strip, textureDimensions(out)) {
        return;
    }
    let at = turned(in_strip + vec2(0, launch.params.top), vec2<i32>(launch.params.whole));
    if launch.params.has_warp == 0u {
        textureStore(out, in_strip, to_short(base(at)));
    } else {
        textureStore(out, in_strip, to_short(warped(at)));
    }
}
