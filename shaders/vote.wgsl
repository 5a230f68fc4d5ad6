// Sets each pixel to the weighted mean of the 3x3 windows of the source around it.

struct Params {
    taper: array<vec4<f32>, 2>,
}

@group(0) @binding(1) var field: texture_2d<u32>;
@group(0) @binding(2) var source: texture_2d<f32>;
@group(0) @binding(3) var out: texture_storage_2d<rgba32float, write>;

fn taper(offset: i32) -> f32 {
    return launch.params.taper[offset / 4][offset % 4];
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    var sum = vec4(0.0);
    var total = 0.0;
    for (var voter = 0; voter < 9; voter++) {
        let near = at / 2 + vec2(voter % 3, voter / 3) - 1;
        let block = wrap(near, textureDimensions(field));
        // Across the border, a block lies one width away, which need not be even.
        let start = 2 * block + sign(near - block) * vec2<i32>(textureDimensions(out));
        let offset = at - start + MARGIN;
        let weight = taper(offset.x) * taper(offset.y);
        sum += weight * textureLoad(source, unpack(textureLoad(field, block, 0).x) + offset, 0);
        total += weight;
    }
    textureStore(out, at, sum / total);
}
