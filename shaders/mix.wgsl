// The band-wise mix of the layers, with the contrast that a plain average would lose.

struct Params {
    bounds: Corners,
    most_gain: f32,
    count: u32,
    // How far a layer's scales and offset fade out as its weight rises beyond a half.
    most_spared: f32,
    // So many of the layers' rows are mixed, into the result's from `top` on.
    first_row: i32,
    rows: u32,
    top: i32,
}

struct Layer {
    unit: vec4<f32>,
    offset: vec4<f32>,
    mean: vec4<f32>,
    scales: array<vec4<f32>, BANDS>,
    deviations: array<vec4<f32>, BANDS>,
}

struct Table {
    synthesis: array<array<f32, BANDS>, BANDS + 1u>,
    layers: array<Layer>,
}

@group(0) @binding(7) var weights: texture_2d_array<f32>;
@group(0) @binding(8) var<storage> table: Table;
@group(0) @binding(9) var<storage> covariances: array<array<vec4<f32>, BANDS>>;
@group(0) @binding(10) var out: texture_storage_2d<rgba16sint, write>;

fn band_gains(at: vec2<i32>) -> array<vec4<f32>, BANDS> {
    var gains = array<vec4<f32>, BANDS>();
    var variances = array<vec4<f32>, BANDS>();
    for (var first = 0u; first < launch.params.count; first++) {
        let weight = weight_at(weights, at, first);
        for (var band = 0u; band < BANDS; band++) {
            gains[band] += weight * table.layers[first].deviations[band];
        }
        for (var second = 0u; second <= first && weight > 0.0; second++) {
            let both = weight * weight_at(weights, at, second) * select(2.0, 1.0, second == first);
            for (var band = 0u; band < BANDS; band++) {
                variances[band] += both * covariances[pair_index(first, second)][band];
            }
        }
    }
    for (var band = 0u; band < BANDS; band++) {
        gains[band] = min(gains[band] / sqrt(max(variances[band], vec4(1e-30))), vec4(launch.params.most_gain));
    }
    return gains;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if outside(place(id), vec2(textureDimensions(out).x, launch.params.rows)) {
        return;
    }
    let at = place(id) + vec2(0, launch.params.top);
    var gains = band_gains(at);
    var sum = vec4(0.0);
    for (var layer = 0u; layer < launch.params.count; layer++) {
        let weight = weight_at(weights, at, layer);
        if weight == 0.0 {
            continue;
        }
        let spared = clamp(2.4 * weight - 1.2, 0.0, launch.params.most_spared);
        let s = smoothings(place(id) + vec2(0, launch.params.first_row), layer);
        var terms = array(s[0], s[1], s[2], s[3], s[4], s[5], s[6], (1.0 - spared) * table.layers[layer].offset);
        var corrected = vec4(0.0);
        for (var band = 0u; band < BANDS; band++) {
            var value = vec4(0.0);
            for (var term = 0u; term <= BANDS; term++) {
                value += table.synthesis[term][band] * terms[term];
            }
            corrected += gains[band] * mix(table.layers[layer].scales[band], vec4(1.0), spared) * value;
        }
        sum += weight * (table.layers[layer].mean + table.layers[layer].unit * corrected);
    }
    textureStore(out, at, to_short(sum));
}
