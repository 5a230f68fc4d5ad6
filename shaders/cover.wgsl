// Shows at each pixel the source with the highest priority plus dual.

struct Params {
    width: f32,
    antialiasing: f32,
    clearance: f32,
    margin: i32,
    // The source whose share is written. After the last comes how clear of the edge the pixel is.
    entry: u32,
    count: u32,
    sinking: f32,
}

const KNOTS = 17u;

@group(0) @binding(1) var priorities: texture_2d_array<f32>;
@group(0) @binding(2) var weights: texture_2d_array<f32>;
@group(0) @binding(3) var<storage> duals: array<f32>;
@group(0) @binding(4) var out: texture_storage_2d<r32float, write>;

fn priority(at: vec2<i32>, source: u32) -> f32 {
    return textureLoad(priorities, wrap_far(at, textureDimensions(priorities)), source, 0).x;
}

// With what it gains at its weight.
fn lifted(at: vec2<i32>, source: u32) -> f32 {
    let weight = weight_at(weights, max(at, vec2(0)), source);
    if weight <= 0.0 {
        return -1e9;
    }
    let along = weight * f32(KNOTS - 1u);
    let below = min(u32(along), KNOTS - 2u);
    let dual = mix(duals[source * KNOTS + below], duals[source * KNOTS + below + 1u], along - f32(below));
    return priority(at, source) + (launch.params.sinking * log(weight) + dual);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let inner = at - launch.params.margin;
    var best = -1e30;
    var second = -1e9;
    var width = launch.params.width;
    for (var source = 0u; source < launch.params.count; source++) {
        let value = lifted(inner, source);
        second = max(second, min(best, value));
        best = max(best, value);
        let across = priority(inner + vec2(1, 0), source) - priority(inner - vec2(1, 0), source);
        let down = priority(inner + vec2(0, 1), source) - priority(inner - vec2(0, 1), source);
        width = max(width, 0.5 * launch.params.antialiasing * length(vec2(across, down)));
    }
    if launch.params.entry == launch.params.count {
        textureStore(out, at, vec4(min((best - second) / launch.params.clearance, 1.0)));
        return;
    }

    var shown = 0.0;
    var total = 0.0;
    for (var source = 0u; source < launch.params.count; source++) {
        let part = max(width + (lifted(inner, source) - best), 0.0);
        shown += select(0.0, part, source == launch.params.entry);
        total += part;
    }
    // A GPU's division may miss one for a source that is alone.
    textureStore(out, at, vec4(select(shown / total, 1.0, shown == total)));
}
