// For each block, the window around the source's own patch of an atom that was chosen there.

struct Params {
    corners: Corners,
    stride: i32,
    turn: u32,
}

@group(0) @binding(1) var choices: texture_2d<u32>;
@group(0) @binding(2) var places: texture_2d<u32>;
@group(0) @binding(3) var out: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let turn = launch.params.turn;
    let stride = launch.params.stride;
    let back = 1 + vec2<i32>(vec2(turn, turn ^ (turn >> 1u)) & vec2(1u));
    // Shifted by two cells, so that the division rounds down.
    let cell = (2 * at - back + 3 * stride - 1) / stride - 2;
    let atom = textureLoad(choices, wrap(cell, textureDimensions(choices)), 0).x;
    let corner = unpack(textureLoad(places, vec2(atom, 0u), 0).x) - (cell * stride - 2 * at + MARGIN);
    textureStore(out, at, vec4(pack(resolve(launch.params.corners, corner))));
}
