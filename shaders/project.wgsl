// The patches of a grid as points of R^16.

alias Params = PatchGrid;

@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var<storage> atoms: Atoms;
@group(0) @binding(3) var<storage, read_write> points: array<Point>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let grid = launch.params;
    let cell = place(id);
    if outside(cell, vec2(grid.columns, grid.rows)) {
        return;
    }
    let index = u32(cell.y) * grid.columns + u32(cell.x);
    let random = select(hash(index ^ grid.jitter), 0u, grid.jitter == 0u);
    let corner = (cell + vec2(0, i32(grid.first_row))) * i32(grid.stride) + draw(random, vec2(grid.stride));
    var point = Point();
    for (var at = 0; at < PATCH_SIDE * PATCH_SIDE; at++) {
        let pixel = textureLoad(image, wrap_far(corner + vec2(at % PATCH_SIDE, at / PATCH_SIDE), textureDimensions(image)), 0);
        point += pixel.x * atoms.basis[4 * at] + pixel.y * atoms.basis[4 * at + 1];
        point += pixel.z * atoms.basis[4 * at + 2] + pixel.w * atoms.basis[4 * at + 3];
    }
    points[index] = point;
}
