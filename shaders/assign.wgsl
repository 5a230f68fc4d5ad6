// Gives each point the atom j that minimises |x - y_j|^2 - psi_j. An invocation takes four points,
// and the workgroup brings the atoms through its memory a tile at a time.

struct Params {
    radius: f32,
    largest_dual: f32,
    // Where the points are in the grid.
    columns: u32,
    first: u32,
    count: u32,
}

const THREADS = 64u;

@group(0) @binding(1) var<storage> points: array<Point>;
@group(0) @binding(2) var<storage> atoms: Atoms;
@group(0) @binding(3) var<storage, read_write> duals: Duals;
@group(0) @binding(4) var out: texture_storage_2d<r32uint, write>;

var<workgroup> tile: array<Point, THREADS>;
var<workgroup> biases: array<f32, THREADS>;

// Applies the calibration, pulls outliers onto the ball, and rounds.
fn into_ball(index: u32) -> Point {
    let mapped = times(points[min(index, launch.params.count - 1u)] - atoms.mean, atoms.gain);
    let shrunk = mapped * (launch.params.radius / max(sqrt(total(times(mapped, mapped))), launch.params.radius));
    return Point(round(shrunk[0]), round(shrunk[1]), round(shrunk[2]), round(shrunk[3]));
}

fn record(index: u32, point: Point, atom: u32) {
    if index >= launch.params.count {
        return;
    }
    let cell = launch.params.first + index;
    textureStore(out, vec2(cell % launch.params.columns, cell / launch.params.columns), vec4(atom));
    atomicAdd(&duals.entries[atom].uses, 1u);
    let cost = u32(total(times(point - atoms.points[atom], point - atoms.points[atom])));
    let slot = index / 4u % COST_SLOTS;
    if carry(atomicAdd(&duals.cost_low[slot], cost), cost) != 0u {
        atomicAdd(&duals.cost_high[slot], 1u);
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let first = 4u * id.x;
    let a = into_ball(first);
    let b = into_ball(first + 1u);
    let c = into_ball(first + 2u);
    let d = into_ball(first + 3u);
    // Each holds four coordinates of all four points.
    let x0 = mat4x4(a[0], b[0], c[0], d[0]);
    let x1 = mat4x4(a[1], b[1], c[1], d[1]);
    let x2 = mat4x4(a[2], b[2], c[2], d[2]);
    let x3 = mat4x4(a[3], b[3], c[3], d[3]);

    let count = arrayLength(&atoms.points);
    var best = vec4(-1e30);
    var chosen = vec4(0u);
    for (var start = 0u; start < count; start += THREADS) {
        let loaded = min(start + thread, count - 1u);
        let atom = atoms.points[loaded];
        let dual = trunc(clamp(duals.entries[loaded].value, -launch.params.largest_dual, launch.params.largest_dual));
        workgroupBarrier();
        tile[thread] = atom;
        biases[thread] = floor(0.5 * (dual - total(times(atom, atom))));
        workgroupBarrier();
        // Past the end, the tile repeats the last atom, which cannot beat itself.
        for (var index = 0u; index < THREADS; index++) {
            let y = tile[index];
            let scores = y[0] * x0 + y[1] * x1 + y[2] * x2 + y[3] * x3 + biases[index];
            chosen = select(chosen, vec4(start + index), scores > best);
            best = max(best, scores);
        }
    }
    record(first, a, chosen.x);
    record(first + 1u, b, chosen.y);
    record(first + 2u, c, chosen.z);
    record(first + 3u, d, chosen.w);
}
