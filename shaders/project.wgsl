// The patches of a lattice as points of R^16.

alias Params = Lattice;

@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var<storage> atoms: Atoms;
@group(0) @binding(3) var<storage, read_write> points: array<Point>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let lattice = launch.params;
    let cell = place(id);
    if outside(cell, vec2(lattice.columns, lattice.rows)) {
        return;
    }
    let index = u32(cell.y) * lattice.columns + u32(cell.x);
    let random = select(hash(index ^ lattice.jitter), 0u, lattice.jitter == 0u);
    let corner = (cell + vec2(0, i32(lattice.first_row))) * i32(lattice.stride) + draw(random, vec2(lattice.stride));
    var point = Point();
    for (var at = 0; at < PATCH_SIDE * PATCH_SIDE; at++) {
        let pixel = textureLoad(image, wrap_far(corner + vec2(at % PATCH_SIDE, at / PATCH_SIDE), textureDimensions(image)), 0);
        point += pixel.x * atoms.basis[4 * at] + pixel.y * atoms.basis[4 * at + 1];
        point += pixel.z * atoms.basis[4 * at + 2] + pixel.w * atoms.basis[4 * at + 3];
    }
    points[index] = point;
}
