// Heights, their slopes, and the normals that show them.

// A layer's heights are scaled about their median, which then lies at the level.
struct Placement {
    median: f32,
    level: f32,
    scale: f32,
    is_ground: u32,
}

// Central differences, which turn one-sided at a border that does not wrap.
fn gradient(plane: texture_2d<f32>, bounds: Corners, at: vec2<i32>) -> vec2<f32> {
    let before = resolve(bounds, at - 1);
    let after = resolve(bounds, at + 1);
    let across = textureLoad(plane, vec2(after.x, at.y), 0).x - textureLoad(plane, vec2(before.x, at.y), 0).x;
    let down = textureLoad(plane, vec2(at.x, after.y), 0).x - textureLoad(plane, vec2(at.x, before.y), 0).x;
    return vec2(across, down) * select(vec2(0.5), vec2(1.0), (before == at) | (after == at));
}

// A pixel of a normal map with these slopes added.
fn tilted(pixel: vec4<f32>, slopes: vec2<f32>, green_sign: f32) -> vec4<f32> {
    return vec4(pixel.xy - slopes * vec2(1.0, green_sign) * (pixel.z - 0.5), pixel.zw);
}
