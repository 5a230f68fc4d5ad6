// The weighted mean of the 3x3 windows around a pixel, in an image of some size. `Params` has a `taper`.

fn taper(offset: i32) -> f32 {
    return launch.params.taper[offset / 4][offset % 4];
}

fn vote(blocks: texture_2d<u32>, samples: texture_2d<i32>, at: vec2<i32>, size: vec2<u32>) -> vec4<f32> {
    var sum = vec4(0.0);
    var total = 0.0;
    for (var voter = 0; voter < 9; voter++) {
        let near = at / 2 + vec2(voter % 3, voter / 3) - 1;
        let block = wrap(near, textureDimensions(blocks));
        // Across the border, a block lies one width away, which need not be even.
        let start = 2 * block + sign(near - block) * vec2<i32>(size);
        let offset = at - start + MARGIN;
        let weight = taper(offset.x) * taper(offset.y);
        if weight > 0.0 {
            sum += weight * vec4<f32>(textureLoad(samples, unpack(textureLoad(blocks, block, 0).x) + offset, 0));
            total += weight;
        }
    }
    return sum / total;
}
