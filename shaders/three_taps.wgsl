// One step of a blur or a dilation: the mean or the greatest of 3x3 values that lie some distance apart.

struct Params {
    bounds: Corners,
    step: i32,
    takes_greatest: u32,
}

@group(0) @binding(1) var plane: texture_2d<f32>;
@group(0) @binding(2) var out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var mean = 0.0;
    var greatest = textureLoad(plane, at, 0).x;
    for (var tap = 0; tap < 9; tap++) {
        let offset = vec2(tap % 3, tap / 3) - 1;
        let weights = 0.5 - 0.25 * vec2<f32>(abs(offset));
        let value = textureLoad(plane, resolve(launch.params.bounds, at + launch.params.step * offset), 0).x;
        mean += weights.x * weights.y * value;
        greatest = max(greatest, value);
    }
    textureStore(out, at, vec4(select(mean, greatest, launch.params.takes_greatest != 0u)));
}
