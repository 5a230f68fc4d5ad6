// Bilinear enlargement.

struct Params {
    size: vec2<u32>,
}

@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let coarse = textureDimensions(image);
    let near = between((vec2<f32>(at) + 0.5) * (vec2<f32>(coarse) / vec2<f32>(launch.params.size)), coarse);
    let left = mix(textureLoad(image, near.first, 0), textureLoad(image, vec2(near.first.x, near.second.y), 0), near.share.y);
    let right = mix(textureLoad(image, vec2(near.second.x, near.first.y), 0), textureLoad(image, near.second, 0), near.share.y);
    textureStore(out, at, mix(left, right, near.share.x));
}
