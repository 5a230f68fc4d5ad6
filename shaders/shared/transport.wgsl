// The buffers of the transport step and of PatchMatch.

// Sixteen coordinates.
alias Point = mat4x4<f32>;

struct Atoms {
    deviations: Point,
    mean: Point,
    gain: Point,
    // For each of a patch's 64 values, what it adds to each coordinate.
    basis: array<Point, 64>,
    // Whole numbers, so that sums of their products are exact.
    points: array<Point>,
}

struct PatchGrid {
    stride: u32,
    columns: u32,
    first_row: u32,
    rows: u32,
    jitter: u32,
}

struct Dual {
    value: f32,
    share: f32,
    uses: atomic<u32>,
}

// Costs are summed in 64 bits, over several slots so that invocations seldom collide.
const COST_SLOTS = 32u;

struct Duals {
    cost_low: array<atomic<u32>, COST_SLOTS>,
    cost_high: array<atomic<u32>, COST_SLOTS>,
    entries: array<Dual>,
}

fn carry(before: u32, added: u32) -> u32 {
    return u32(before + added < before);
}

fn times(a: Point, b: Point) -> Point {
    return Point(a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]);
}

fn total(a: Point) -> f32 {
    return dot(a[0] + a[1] + a[2] + a[3], vec4(1.0));
}
