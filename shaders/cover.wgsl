// Shows at each pixel the source with the highest priority plus dual.

struct Params {
    width: f32,
    clearance: f32,
    first: i32,
    count: i32,
    sinking: f32,
    antialiasing: f32,
}

const KNOTS = 17;

@group(0) @binding(1) var priorities: texture_2d_array<f32>;
@group(0) @binding(2) var weights: texture_2d_array<f32>;
@group(0) @binding(3) var<storage> duals: array<f32>;
@group(0) @binding(4) var out: texture_storage_2d<rgba32float, write>;

fn priority(at: vec2<i32>, source: i32) -> f32 {
    return textureLoad(priorities, wrap(at, textureDimensions(priorities)), source, 0).x;
}

fn weight_of(at: vec2<i32>, source: i32) -> f32 {
    return textureLoad(weights, min(at, vec2<i32>(textureDimensions(weights)) - 1), source, 0).x;
}

// What a source's priority gains at a weight.
fn lift(source: i32, weight: f32) -> f32 {
    if weight <= 0.0 {
        return -1e9;
    }
    let along = weight * f32(KNOTS - 1);
    let below = min(i32(along), KNOTS - 2);
    return launch.params.sinking * log(weight) + mix(duals[source * KNOTS + below], duals[source * KNOTS + below + 1], along - f32(below));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var best = -1e30;
    var second = -1e9;
    var width = launch.params.width;
    for (var source = 0; source < launch.params.count; source++) {
        let value = priority(at, source) + lift(source, weight_of(at, source));
        second = max(second, min(best, value));
        best = max(best, value);
        let across = priority(at + vec2(1, 0), source) - priority(at - vec2(1, 0), source);
        let down = priority(at + vec2(0, 1), source) - priority(at - vec2(0, 1), source);
        width = max(width, 0.5 * launch.params.antialiasing * length(vec2(across, down)));
    }

    let entry = launch.params.first + vec4(0, 1, 2, 3);
    var shown = vec4(0.0);
    var total = 0.0;
    for (var source = 0; source < launch.params.count; source++) {
        let part = max(width + (priority(at, source) + lift(source, weight_of(at, source)) - best), 0.0);
        shown += select(vec4(0.0), vec4(part), entry == vec4(1 + source));
        total += part;
    }
    let clear = min((best - second) / launch.params.clearance, 1.0);
    // A GPU's division may miss one for a source that is alone.
    let shares = select(shown / total, vec4(1.0), shown == vec4(total));
    textureStore(out, at, shares + select(vec4(0.0), vec4(clear), entry == vec4(0)));
}
