// Lowers the duals of what was used too often and raises the others, in one workgroup.

struct Params {
    rate: f32,
    floor: f32,
    least_cost: f32,
}

const THREADS = 256u;

@group(0) @binding(1) var<storage, read_write> duals: Duals;

var<workgroup> parts: array<vec2<f32>, THREADS>;

fn sum_over_threads(thread: u32, part: vec2<f32>) -> vec2<f32> {
    workgroupBarrier();
    parts[thread] = part;
    for (var half = THREADS / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if thread < half {
            parts[thread] += parts[thread + half];
        }
    }
    workgroupBarrier();
    return parts[0];
}

@compute @workgroup_size(THREADS)
fn main(@builtin(local_invocation_index) thread: u32) {
    let count = arrayLength(&duals.entries);
    var uses = 0u;
    for (var index = thread; index < count; index += THREADS) {
        uses += atomicLoad(&duals.entries[index].uses);
    }
    var cost = 0.0;
    if thread < COST_SLOTS {
        cost = f32(atomicExchange(&duals.cost_low[thread], 0u)) + 4294967296.0 * f32(atomicExchange(&duals.cost_high[thread], 0u));
    }
    let counted = sum_over_threads(thread, vec2(f32(uses), cost));
    let all_uses = max(counted.x, 1.0);
    let step = launch.params.rate * max(counted.y / all_uses, launch.params.least_cost);

    var weighted = vec2(0.0);
    for (var index = thread; index < count; index += THREADS) {
        let share = duals.entries[index].share;
        let expected = share * all_uses;
        let slack = 1.0 + 0.2 * expected;
        let entry_uses = f32(atomicExchange(&duals.entries[index].uses, 0u));
        duals.entries[index].value -= step * max(log((entry_uses + slack) / (expected + slack)), launch.params.floor);
        weighted += share * vec2(duals.entries[index].value, 1.0);
    }
    weighted = sum_over_threads(thread, weighted);
    for (var index = thread; index < count; index += THREADS) {
        duals.entries[index].value -= weighted.x / weighted.y;
    }
}
