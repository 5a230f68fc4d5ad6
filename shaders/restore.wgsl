// From a mix to a map that is true to its sources' values.

struct Params {
    out: MapOutput,
    channels: array<Channel, 4>,
    count: u32,
    // For pixel art, the side of the blocks that each take their centre's value.
    block: i32,
    pure_weight: f32,
}

const BINS = 4096u;
const ABSENT = 0u;
const EXPANDED = 2u;
const MATCHED = 3u;

struct Channel {
    factors: vec4<f32>,
    offset: f32,
    way: u32,
    least: f32,
    per_unit: f32,
}

// Of red, green, blue and alpha.
struct Source {
    least: vec4<f32>,
    most: vec4<f32>,
    median: vec4<f32>,
    knee: vec4<f32>,
    // Where its colours start and end in `palettes`.
    palette: vec4<u32>,
}

@group(0) @binding(2) var colours: texture_2d<i32>;
@group(0) @binding(3) var colour_weights: texture_2d_array<f32>;
@group(0) @binding(4) var alphas: texture_2d<i32>;
@group(0) @binding(5) var alpha_weights: texture_2d_array<f32>;
@group(0) @binding(6) var<storage> sources: array<Source>;
@group(0) @binding(7) var<storage> ends: array<f32>;
@group(0) @binding(8) var<storage> palettes: array<vec4<f32>>;

fn matched(index: u32, value: f32) -> f32 {
    let channel = launch.params.channels[index];
    let position = clamp((value - channel.least) * channel.per_unit, 0.0, f32(BINS) - 0.01);
    let bin = index * (BINS + 1u) + u32(position);
    return ends[bin] + (ends[bin + 1u] - ends[bin]) * fract(position);
}

// Undoes the curves that drew outliers in, each about its source's median.
fn expanded(weights: texture_2d_array<f32>, at: vec2<i32>, index: u32, value: f32) -> f32 {
    var beyond = value;
    for (var source = 0u; source < launch.params.count; source++) {
        beyond -= weight_at(weights, at, source) * sources[source].median[index];
    }
    var sum = 0.0;
    for (var source = 0u; source < launch.params.count; source++) {
        let knee = sources[source].knee[index];
        var own = beyond;
        if knee > 0.0 {
            own = knee * sinh(clamp(beyond / knee, -60.0, 60.0));
        }
        own = clamp(sources[source].median[index] + own, sources[source].least[index], sources[source].most[index]);
        sum += weight_at(weights, at, source) * own;
    }
    return sum;
}

fn restored(samples: texture_2d<i32>, weights: texture_2d_array<f32>, at: vec2<i32>, index: u32) -> f32 {
    let channel = launch.params.channels[index];
    var value = dot(channel.factors, vec4<f32>(textureLoad(samples, at, 0))) + channel.offset;
    if channel.way == MATCHED {
        return matched(index, value);
    }
    if channel.way == EXPANDED {
        value = expanded(weights, at, index, value);
    }
    var range = vec2(0.0);
    for (var source = 0u; source < launch.params.count; source++) {
        range += weight_at(weights, at, source) * vec2(sources[source].least[index], sources[source].most[index]);
    }
    return min(max(value, range.x), range.y);
}

// The nearest colour that the source has, if it has few.
fn snapped(colour: vec3<f32>, source: u32) -> vec3<f32> {
    var nearest = colour;
    var least = 3e38;
    for (var entry = sources[source].palette.x; entry < sources[source].palette.y; entry++) {
        let miss = palettes[entry].xyz - colour;
        if dot(miss, miss) < least {
            least = dot(miss, miss);
            nearest = palettes[entry].xyz;
        }
    }
    return nearest;
}

fn pixel_at(pixel: vec2<i32>) -> vec4<f32> {
    let block = launch.params.block;
    let at = min(pixel / block * block + block / 2, vec2<i32>(textureDimensions(colours)) - 1);
    var colour = vec3(restored(colours, colour_weights, at, 0u));
    for (var index = 1u; index < 3u && launch.params.channels[1].way != ABSENT; index++) {
        colour[index] = restored(colours, colour_weights, at, index);
    }
    for (var source = 0u; source < launch.params.count; source++) {
        if weight_at(colour_weights, at, source) >= launch.params.pure_weight {
            colour = snapped(colour, source);
        }
    }
    if launch.params.channels[3].way == ABSENT {
        return vec4(colour, 1.0);
    }
    return vec4(colour, restored(alphas, alpha_weights, at, 3u));
}
