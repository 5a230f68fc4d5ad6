// Counts one channel of a mix in equal bins. A first run finds its least and its greatest value.

struct Params {
    factors: vec4<f32>,
    offset: f32,
    // One pixel is drawn from each run of so many.
    step: u32,
    is_counting: u32,
}

const BINS = 4096u;

struct Tallies {
    negated_least: atomic<u32>,
    most: atomic<u32>,
    counts: array<atomic<u32>, BINS>,
}

@group(0) @binding(1) var image: texture_2d<i32>;
@group(0) @binding(2) var<storage, read_write> tallies: Tallies;

// A word that rises with the value, since atomics know no floats.
fn ordered(value: f32) -> u32 {
    let bits = bitcast<u32>(value);
    return select(bits | 0x80000000u, ~bits, bits >= 0x80000000u);
}

fn from_ordered(word: u32) -> f32 {
    return bitcast<f32>(select(~word, word & 0x7fffffffu, word >= 0x80000000u));
}

// The upper half of the product, for a factor of up to 16 bits.
fn high_product(word: u32, factor: u32) -> u32 {
    return ((word >> 16u) * factor + (((word & 0xffffu) * factor) >> 16u)) >> 16u;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let size = textureDimensions(image);
    let first = item(id) * launch.params.step;
    if first >= size.x * size.y {
        return;
    }
    let index = first + high_product(hash(item(id)), min(launch.params.step, size.x * size.y - first));
    let sample = vec4<f32>(textureLoad(image, vec2(index % size.x, index / size.x), 0));
    let value = dot(launch.params.factors, sample) + launch.params.offset;
    if launch.params.is_counting != 0u {
        let least = -from_ordered(atomicLoad(&tallies.negated_least));
        let most = from_ordered(atomicLoad(&tallies.most));
        let bin = u32((value - least) * ((f32(BINS) - 0.01) / max(most - least, 1e-20)));
        atomicAdd(&tallies.counts[min(bin, BINS - 1u)], 1u);
        return;
    }
    // Few values are new extremes, and the others need not queue for the word.
    if ordered(-value) > atomicLoad(&tallies.negated_least) {
        atomicMax(&tallies.negated_least, ordered(-value));
    }
    if ordered(value) > atomicLoad(&tallies.most) {
        atomicMax(&tallies.most, ordered(value));
    }
}
