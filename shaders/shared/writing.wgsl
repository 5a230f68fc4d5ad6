// The entry point of the kernels that write a map. Each has a function `pixel_at`, and an `out` in its `Params`.
// An invocation takes two pixels, whose 16-bit samples fill whole words.

struct MapOutput {
    stored: MapLayout,
    normalises: vec4<u32>,
}

@group(0) @binding(1) var out: texture_storage_2d_array<r32uint, write>;

// The stored channels of the pixel of this index, from the first on.
fn samples_at(index: u32) -> vec4<f32> {
    let stored = launch.params.out.stored;
    var pixel = pixel_at(vec2<i32>(vec2(index % stored.size.x, min(index / stored.size.x, stored.size.y - 1u))));
    if launch.params.out.normalises.x != 0u {
        let lean = pixel.xyz - 0.5;
        pixel = vec4(0.5 + 0.5 * select(vec3(0.0, 0.0, 1.0), lean / length(lean), length(lean) > 5e-5), pixel.w);
    }
    return select(pixel, vec4(luma(pixel), pixel.www), stored.channels < 3u);
}

fn store_word(index: u32, word: u32) {
    let spot = word_place(index);
    textureStore(out, spot.xy, spot.z, vec4(word));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let stored = launch.params.out.stored;
    let pair = item(id);
    if 2u * pair >= stored.size.x * stored.size.y {
        return;
    }
    var samples = array<f32, 8>();
    for (var pixel = 0u; pixel < 2u; pixel++) {
        let own = samples_at(2u * pair + pixel);
        for (var channel = 0u; channel < stored.channels; channel++) {
            samples[pixel * stored.channels + channel] = own[channel];
        }
    }
    for (var word = 0u; word < stored.channels; word++) {
        let two = vec2(samples[2u * word], samples[2u * word + 1u]);
        let index = pair * stored.channels + word;
        if stored.sample_bytes == 4u {
            store_word(2u * index, bitcast<u32>(two.x));
            store_word(2u * index + 1u, bitcast<u32>(two.y));
        } else {
            let whole = vec2<u32>(round(65535.0 * saturate(two)));
            store_word(index, whole.x | (whole.y << 16u));
        }
    }
}
