// A layer's priority: its relief, the pull of a layout, and slow waves.

struct Params {
    // Of each: its cycles across and down, and then its phases.
    waves: array<vec4<f32>, WAVES>,
    factors: vec4<f32>,
    wave_height: f32,
    pull: f32,
}

const WAVES = 6;
const TAU = 6.2831855;

@group(0) @binding(1) var relief: texture_2d<i32>;
@group(0) @binding(2) var brightness: texture_2d<f32>;
@group(0) @binding(3) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var sum = dot(launch.params.factors, vec4<f32>(textureLoad(relief, at, 0)));
    sum += launch.params.pull * textureLoad(brightness, min(at, vec2<i32>(textureDimensions(brightness)) - 1), 0).x;
    for (var index = 0; index < WAVES; index++) {
        let wave = launch.params.waves[index];
        let turns = wave.xy * vec2<f32>(at) / vec2<f32>(textureDimensions(out)) + wave.zw;
        // A GPU's sine is exact only within half a turn of zero.
        let sines = sin(TAU * (turns - round(turns)));
        sum += launch.params.wave_height * sines.x * sines.y;
    }
    textureStore(out, at, vec4(sum));
}
