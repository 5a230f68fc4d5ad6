// Moves each layer to the weighted mean of their mean colours, and scales its contrast as its brightness is.

struct Params {
    out: MapOutput,
    colour: MapLayout,
    count: u32,
    most: f32,
}

@group(0) @binding(2) var colour: texture_2d_array<u32>;
@group(0) @binding(3) var shares: texture_2d_array<f32>;
@group(0) @binding(4) var weights: texture_2d_array<f32>;
@group(0) @binding(5) var<storage> means: array<vec4<f32>>;

// The mean colour, and last the sum of the weights.
fn weighted_mean(planes: texture_2d_array<f32>, at: vec2<i32>) -> vec4<f32> {
    var sum = vec4(0.0);
    for (var layer = 0u; layer < launch.params.count; layer++) {
        sum += weight_at(planes, at, layer) * vec4(means[layer].xyz, 1.0);
    }
    return vec4(sum.xyz / max(sum.w, 1e-9), sum.w);
}

fn pixel_at(at: vec2<i32>) -> vec4<f32> {
    let pixel = pixel_of(colour, launch.params.colour, at);
    let wanted = weighted_mean(weights, at);
    let own = weighted_mean(shares, at);
    if min(wanted.w, own.w) < 1e-4 {
        return pixel;
    }
    let gain = clamp(luma(wanted) / max(luma(own), 1e-3), 0.3, 2.0);
    let moved = clamp(wanted.xyz + gain * (pixel.xyz - own.xyz), min(pixel.xyz, vec3(0.0)), vec3(launch.params.most));
    return vec4(mix(pixel.xyz, moved, min(own.w, 1.0)), pixel.w);
}
