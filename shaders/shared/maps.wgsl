// Maps, whose samples lie in words just as the host stores them: as bytes, as pairs of bytes or as floats.

struct MapLayout {
    size: vec2<u32>,
    channels: u32,
    sample_bytes: u32,
}

// The column, row and slice of a word.
fn word_place(index: u32) -> vec3<u32> {
    return vec3(index & 4095u, (index >> 12u) & 4095u, index >> 24u);
}

fn sample_of(map: texture_2d_array<u32>, stored: MapLayout, index: u32) -> f32 {
    let per_word = 4u / stored.sample_bytes;
    let spot = word_place(index / per_word);
    let word = textureLoad(map, spot.xy, spot.z, 0).x;
    if per_word == 1u {
        return bitcast<f32>(word);
    }
    let bits = 8u * stored.sample_bytes;
    let most = (1u << bits) - 1u;
    return f32((word >> (index % per_word * bits)) & most) / f32(most);
}

// As RGBA.
fn pixel_of(map: texture_2d_array<u32>, stored: MapLayout, at: vec2<i32>) -> vec4<f32> {
    let first = (u32(at.y) * stored.size.x + u32(at.x)) * stored.channels;
    var pixel = vec4(vec3(sample_of(map, stored, first)), 1.0);
    if stored.channels > 2u {
        pixel.y = sample_of(map, stored, first + 1u);
        pixel.z = sample_of(map, stored, first + 2u);
    }
    if stored.channels % 2u == 0u {
        pixel.w = sample_of(map, stored, first + stored.channels - 1u);
    }
    return pixel;
}

// Written so that grey stays exactly as it is.
fn luma(pixel: vec4<f32>) -> f32 {
    return pixel.y + 0.2126 * (pixel.x - pixel.y) + 0.0722 * (pixel.z - pixel.y);
}
