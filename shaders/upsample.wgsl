// The field of the next finer scale. A fine block is one pixel of a coarse block.

alias Params = Corners;

@group(0) @binding(1) var field: texture_2d<u32>;
@group(0) @binding(2) var out: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let doubled = 2 * (unpack(textureLoad(field, at / 2, 0).x) + at % 2) + MARGIN;
    textureStore(out, at, vec4(pack(resolve(launch.params, doubled))));
}
