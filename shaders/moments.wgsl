// Sums, over sample places, of the layers' bands and of their products. A workgroup takes one pair
// of layers and one run of rows; the host adds up the runs.

struct Params {
    bounds: Corners,
    rows_per_run: u32,
}

const THREADS = 64u;
// The bands, and then the whole layer.
const PARTS = BANDS + 1u;

@group(0) @binding(7) var places: texture_2d<u32>;
@group(0) @binding(8) var<storage, read_write> out: array<vec4<f32>>;

var<workgroup> partial: array<vec4<f32>, THREADS>;

fn parts_at(at: vec2<i32>, layer: u32) -> array<vec4<f32>, PARTS> {
    let s = smoothings(at, layer);
    return array(s[0] - s[1], s[1] - s[2], s[2] - s[3], s[3] - s[4], s[4] - s[5], s[5] - s[6], s[6], s[0]);
}

@compute @workgroup_size(THREADS)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    if group.z > group.y {
        return;
    }
    let side = textureDimensions(places).x;
    let run = side * launch.params.rows_per_run;
    // The products, and then the first layer's plain sums.
    var sums = array<vec4<f32>, 2u * PARTS>();
    for (var index = group.x * run + thread; index < (group.x + 1u) * run; index += THREADS) {
        let at = unpack(textureLoad(places, vec2(index % side, index / side), 0).x);
        var first = parts_at(at, group.y);
        var second = first;
        if group.z != group.y {
            second = parts_at(at, group.z);
        }
        for (var part = 0u; part < PARTS; part++) {
            sums[part] += first[part] * second[part];
            sums[PARTS + part] += first[part];
        }
    }
    for (var entry = 0u; entry < 2u * PARTS; entry++) {
        workgroupBarrier();
        partial[thread] = sums[entry];
        workgroupBarrier();
        if thread == 0u {
            var sum = vec4(0.0);
            for (var second = 0u; second < THREADS; second++) {
                sum += partial[second];
            }
            out[(pair_index(group.y, group.z) * groups.x + group.x) * 2u * PARTS + entry] = sum;
        }
    }
}
