// Fits the map from the points to the atoms' mean and variances, in one workgroup.

struct Params {
    count: u32,
    floor: f32,
}

const THREADS = 256u;

@group(0) @binding(1) var<storage> points: array<Point>;
@group(0) @binding(2) var<storage, read_write> atoms: Atoms;

// For half of the threads, since a workgroup's memory has no room to spare for more.
var<workgroup> parts: array<Point, THREADS / 2u>;

fn average(thread: u32, thread_sum: Point) -> Point {
    var sum = thread_sum;
    for (var half = THREADS / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if thread >= half && thread < 2u * half {
            parts[thread - half] = sum;
        }
        workgroupBarrier();
        if thread < half {
            sum += parts[thread];
        }
    }
    if thread == 0u {
        parts[0] = sum * (1.0 / f32(launch.params.count));
    }
    workgroupBarrier();
    return parts[0];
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
