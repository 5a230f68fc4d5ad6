// What PatchMatch matches: a wide vote of the field, drawn towards its guide. All in whole numbers.

struct Params {
    is_guided: u32,
}

@group(0) @binding(1) var field: texture_2d<u32>;
@group(0) @binding(2) var source: texture_2d<u32>;
@group(0) @binding(3) var guide: texture_2d<u32>;
@group(0) @binding(4) var strength: texture_2d<f32>;
@group(0) @binding(5) var out: texture_storage_2d<rgba8uint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var votes = array(vec2(5u, 4u), vec2(7u, 7u), vec2(4u, 5u));
    var sum = vec4(128u);
    for (var voter = 0; voter < 9; voter++) {
        let near = at / 2 + vec2(voter % 3, voter / 3) - 1;
        let block = wrap(near, textureDimensions(field));
        // Across the border, a block lies one width away, which need not be even.
        let start = 2 * block + sign(near - block) * vec2<i32>(textureDimensions(out));
        let weight = votes[voter % 3][at.x % 2] * votes[voter / 3][at.y % 2];
        sum += weight * textureLoad(source, unpack(textureLoad(field, block, 0).x) + at - start + MARGIN, 0);
    }
    var value = sum >> vec4(8u);
    if launch.params.is_guided != 0u {
        let share = u32(256.0 * textureLoad(strength, min(at, vec2<i32>(textureDimensions(strength)) - 1), 0).x);
        value = (value * (256u - share) + textureLoad(guide, at, 0) * share + 128u) >> vec4(8u);
    }
    textureStore(out, at, value);
}
