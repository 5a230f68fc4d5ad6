// Precedes every kernel. Each declares a `Params`, and its twin in src/backend/cpu/ has its name.

struct Launch {
    // A large image is split over dispatches; this is where this one's rows start.
    origin: vec4<u32>,
    params: Params,
}

@group(0) @binding(0) var<uniform> launch: Launch;

const PATCH_SIDE = 4;
const WINDOW = 8;
const MARGIN = 3;

fn place(id: vec3<u32>) -> vec2<i32> {
    return vec2<i32>(id.xy + launch.origin.xy);
}

fn outside(at: vec2<i32>, size: vec2<u32>) -> bool {
    return any(at >= vec2<i32>(size));
}

// For positions less than one size outside the image.
fn wrap(at: vec2<i32>, size: vec2<u32>) -> vec2<i32> {
    let sides = vec2<i32>(size);
    return at + select(vec2(0), sides, at < vec2(0)) - select(vec2(0), sides, at >= sides);
}

// For positions up to eight sizes before the image, or anywhere after it.
fn wrap_far(at: vec2<i32>, size: vec2<u32>) -> vec2<i32> {
    return vec2<i32>(vec2<u32>(at + 8 * vec2<i32>(size)) % size);
}

fn pack(at: vec2<i32>) -> u32 {
    return u32(at.y) << 16u | u32(at.x);
}

fn unpack(position: u32) -> vec2<i32> {
    return vec2(i32(position & 0xffffu), i32(position >> 16u));
}

// Chris Wellons's public-domain lowbias32 mixer.
fn hash(seed: u32) -> u32 {
    var value = (seed ^ (seed >> 16u)) * 0x7feb352du;
    value = (value ^ (value >> 15u)) * 0x846ca68bu;
    return value ^ (value >> 16u);
}

// A position below `size`, from the two halves of a random word.
fn draw(random: u32, size: vec2<u32>) -> vec2<i32> {
    return vec2<i32>((vec2<u32>(unpack(random)) * size) >> vec2(16u));
}

// The two coarse pixels on each axis that a fine one lies between, and the shares of the second.
struct Between {
    first: vec2<i32>,
    second: vec2<i32>,
    share: vec2<f32>,
}

// So many coarse pixels from the corner.
fn between(position: vec2<f32>, coarse: vec2<u32>) -> Between {
    let after = vec2<i32>(position + 0.5);
    return Between(wrap(after - 1, coarse), wrap(after, coarse), position + 0.5 - vec2<f32>(after));
}

// The places in a source at which a window can start, or the pixels of an image, and whether they go round.
struct Corners {
    counts: vec2<i32>,
    wraps: vec2<u32>,
}

// The remainder that is never negative, for values above -65536 times the divisor.
fn turned(value: vec2<i32>, divisor: vec2<i32>) -> vec2<i32> {
    return vec2<i32>(vec2<u32>(value + 65536 * divisor) % vec2<u32>(divisor));
}

// The nearest corner, or the same one a whole turn away.
fn resolve(corners: Corners, corner: vec2<i32>) -> vec2<i32> {
    return select(clamp(corner, vec2(0), corners.counts - 1), turned(corner, corners.counts), corners.wraps != vec2(0u));
}

// Of a list that is dispatched in rows.
fn item(id: vec3<u32>) -> u32 {
    return u32(place(id).y) * 2048u + id.x;
}

fn to_short(value: vec4<f32>) -> vec4<i32> {
    return vec4<i32>(round(clamp(value, vec4(-32767.0), vec4(32767.0))));
}

// Weights may be one pixel each.
fn weight_at(planes: texture_2d_array<f32>, at: vec2<i32>, slice: u32) -> f32 {
    return textureLoad(planes, min(at, vec2<i32>(textureDimensions(planes)) - 1), slice, 0).x;
}

// Like `between`, in an image that need not wrap.
fn between_within(position: vec2<f32>, bounds: Corners) -> Between {
    let after = vec2<i32>(position + 0.5);
    return Between(resolve(bounds, after - 1), resolve(bounds, after), position + 0.5 - vec2<f32>(after));
}

// Keys's cubic for the four pixels around a place that lies this far past the second.
fn cubic_weights(past: f32, sharpness: f32) -> vec4<f32> {
    let near = vec2(past, 1.0 - past);
    let far = near + 1.0;
    let inner = ((sharpness + 2.0) * near - (sharpness + 3.0)) * near * near + 1.0;
    let outer = sharpness * (far - 1.0) * (far - 2.0) * (far - 2.0);
    return vec4(outer.x, inner.x, inner.y, outer.y);
}
