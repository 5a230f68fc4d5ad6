// Composites loose pieces from the front to the back, in one map. A dispatch adds the pieces of one source to the sum
// so far, and the first also adds what is left of the bed.

struct Params {
    bed: MapLayout,
    source: MapLayout,
    source_index: u32,
    // The side of the squares that each have a list.
    tile: i32,
    shading: f32,
    most: f32,
    contact: f32,
    sharpness: f32,
}

const DOME = 1u;
const DOME_LEAN = 2u;

// `LaidPiece` and `PieceLook` explain the fields.
struct Piece {
    centre: vec2<f32>,
    reach: f32,
    shadow: f32,
    to_way: mat2x2<f32>,
    in_matte: vec2<f32>,
    in_source: vec2<f32>,
    to_source: vec2<f32>,
    pixels_per_step: f32,
    dome_width: f32,
    matte: u32,
    source: u32,
}

struct Look {
    factors: vec4<f32>,
    offset: vec4<f32>,
    least: vec4<f32>,
    crossed: vec2<f32>,
    clearance: f32,
    shape: u32,
}

struct Matte {
    first: u32,
    width: u32,
    height: u32,
}

@group(0) @binding(1) var<storage> pieces: array<Piece>;
@group(0) @binding(2) var<storage> lists: array<u32>;
@group(0) @binding(3) var<storage> mattes: array<Matte>;
@group(0) @binding(4) var<storage> distances: array<f32>;
@group(0) @binding(5) var<storage> looks: array<Look>;
@group(0) @binding(6) var bed: texture_2d_array<u32>;
@group(0) @binding(7) var source: texture_2d_array<u32>;
@group(0) @binding(8) var earlier: texture_2d<f32>;
@group(0) @binding(9) var out: texture_storage_2d<rgba32float, write>;

fn distance_in(matte: Matte, position: vec2<f32>) -> f32 {
    if any(position < vec2(0.0)) || any(position >= vec2(f32(matte.width), f32(matte.height)) - 1.0) {
        return -1e9;
    }
    let first = matte.first + u32(position.y) * matte.width + u32(position.x);
    let upper = mix(distances[first], distances[first + 1u], fract(position.x));
    let lower = mix(distances[first + matte.width], distances[first + matte.width + 1u], fract(position.x));
    return mix(upper, lower, fract(position.y));
}

// No piece touches its source's border, so little is lost by staying inside.
fn interpolated(point: vec2<f32>) -> vec4<f32> {
    let inner = max(min(point, vec2<f32>(launch.params.source.size) - 2.01), vec2(1.0));
    let across = cubic_weights(fract(inner.x), launch.params.sharpness);
    let down = cubic_weights(fract(inner.y), launch.params.sharpness);
    var sum = vec4(0.0);
    for (var tap = 0; tap < 16; tap++) {
        sum += across[tap % 4] * down[tap / 4] * pixel_of(source, launch.params.source, vec2<i32>(inner) + vec2(tap % 4, tap / 4) - 1);
    }
    return sum;
}

fn shown(piece: Piece, look: Look, way: vec2<f32>, inside: f32, bed_height: f32) -> vec4<f32> {
    var pixel = interpolated(piece.in_source + way * piece.to_source);
    let outwards = 1.0 - saturate(inside / piece.dome_width);
    if look.shape == DOME {
        pixel = vec4(sqrt(1.0 - outwards * outwards));
    } else if look.shape == DOME_LEAN {
        pixel = vec4(0.4 * outwards * outwards * way / max(length(way), 1e-3), pixel.zw);
    }
    let value = look.factors * pixel + look.offset + vec4(look.crossed * pixel.yx, 0.0, 0.0);
    let lifted = vec4(max(value.xyz, vec3(bed_height + look.clearance)), value.w);
    return min(max(lifted, look.least), vec4(launch.params.most));
}

fn shade(light: f32) -> vec4<f32> {
    return vec4(vec3(1.0 - launch.params.shading * (1.0 - light)), 1.0);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let columns = (i32(textureDimensions(out).x) + launch.params.tile - 1) / launch.params.tile;
    let tile = at.y / launch.params.tile * columns + at.x / launch.params.tile;
    let under = pixel_of(bed, launch.params.bed, at);
    var sum = vec4(0.0);
    // The share that no piece has covered yet, and the share of the sky that the pixel still sees.
    var open = 1.0;
    var light = 1.0;
    for (var entry = lists[tile]; entry < lists[tile + 1] && open > 0.0; entry++) {
        let piece = pieces[lists[entry]];
        let offset = vec2<f32>(at) + 0.5 - piece.centre;
        if dot(offset, offset) > (piece.reach + 0.5) * (piece.reach + 0.5) {
            continue;
        }
        let way = piece.to_way * offset;
        let inside = distance_in(mattes[piece.matte], way + piece.in_matte);
        let pixels = inside * piece.pixels_per_step;
        let weight = open * saturate(pixels + 0.5);
        if weight > 0.0 && piece.source == launch.params.source_index {
            sum += weight * shade(light) * shown(piece, looks[lists[entry]], way, inside, under.x);
        }
        open -= weight;
        let nearness = saturate(1.0 + pixels / piece.shadow);
        light *= 1.0 - launch.params.contact * nearness * nearness;
    }
    if launch.params.source_index == 0u {
        textureStore(out, at, sum + open * shade(light) * under);
    } else {
        textureStore(out, at, sum + textureLoad(earlier, at, 0));
    }
}
