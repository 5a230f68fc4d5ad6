// A plane's value and the square of its slope, at some places.

struct Params {
    bounds: Corners,
}

@group(0) @binding(1) var plane: texture_2d<f32>;
@group(0) @binding(2) var<storage> places: array<u32>;
@group(0) @binding(3) var<storage, read_write> out: array<vec2<f32>>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if item(id) >= arrayLength(&places) {
        return;
    }
    let at = unpack(places[item(id)]);
    let slope = gradient(plane, launch.params.bounds, at);
    out[item(id)] = vec2(textureLoad(plane, at, 0).x, dot(slope, slope));
}
