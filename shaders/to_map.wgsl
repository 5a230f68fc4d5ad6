// An image or a plane as a map.

struct Params {
    out: MapOutput,
    is_grey: u32,
}

@group(0) @binding(2) var image: texture_2d<f32>;

fn pixel_at(at: vec2<i32>) -> vec4<f32> {
    let pixel = textureLoad(image, at, 0);
    return select(pixel, vec4(pixel.xxx, 1.0), launch.params.is_grey != 0u);
}
