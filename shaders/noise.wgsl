// Octaves of value noise that tile, each under a cubic B-spline.

struct Params {
    count: u32,
}

struct Octave {
    grid: vec2<u32>,
    amplitude: f32,
    key: u32,
}

@group(0) @binding(1) var<storage> octaves: array<Octave>;
@group(0) @binding(2) var out: texture_storage_2d<r32float, write>;

fn random(key: u32, salt: u32) -> f32 {
    return f32(hash(key ^ hash(salt))) / 4294967296.0;
}

fn spline(past: f32) -> vec4<f32> {
    let t = vec2(past, 1.0 - past);
    let inner = 4.0 - 6.0 * t * t + 3.0 * t * t * t;
    return vec4(t.y * t.y * t.y, inner, t.x * t.x * t.x);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var sum = 0.0;
    for (var index = 0u; index < launch.params.count; index++) {
        let octave = octaves[index];
        let shift = vec2(random(octave.key, 0xffffffffu), random(octave.key, 0xfffffffeu));
        let position = (vec2<f32>(at) + 0.5) * (vec2<f32>(octave.grid) / vec2<f32>(textureDimensions(out))) + shift;
        let across = spline(fract(position.x));
        let down = spline(fract(position.y));
        for (var tap = 0u; tap < 16u; tap++) {
            let cell = (vec2<u32>(position) + vec2(tap % 4u, tap / 4u)) % octave.grid;
            sum += across[tap % 4u] * down[tap / 4u] * octave.amplitude * (random(octave.key, pack(vec2<i32>(cell))) - 0.5);
        }
    }
    textureStore(out, at, vec4(sum));
}
