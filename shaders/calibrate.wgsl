// Fits the map from the points to the atoms' mean and variances, in one workgroup.

struct Params {
    count: u32,
    floor: f32,
}

const THREADS = 64u;

@group(0) @binding(1) var<storage> points: array<Point>;
@group(0) @binding(2) var<storage, read_write> atoms: Atoms;

var<workgroup> parts: array<Point, THREADS>;

fn average(thread: u32, own_sum: Point) -> Point {
    workgroupBarrier();
    parts[thread] = own_sum;
    workgroupBarrier();
    var sum = Point();
    for (var other = 0u; other < THREADS; other++) {
        sum += parts[other];
    }
    return sum * (1.0 / f32(launch.params.count));
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) thread: u32) {
    var sum = Point();
    for (var index = thread; index < launch.params.count; index += THREADS) {
        sum += points[index];
    }
    let mean = average(thread, sum);
    var squares = Point();
    for (var index = thread; index < launch.params.count; index += THREADS) {
        squares += times(points[index] - mean, points[index] - mean);
    }
    var variances = average(thread, squares);
    if thread == 0u {
        let floor = launch.params.floor * total(variances) + 1e-20;
        atoms.mean = mean;
        for (var column = 0; column < 4; column++) {
            atoms.gain[column] = atoms.deviations[column] / sqrt(variances[column] + floor);
        }
    }
}
