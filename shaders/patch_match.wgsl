// One round of PatchMatch (Barnes et al. 2009). Each block of the target gets the candidate with the least
// squared difference less its duals.

struct Params {
    constraint: PeriodConstraint,
    corners: Corners,
    jump: i32,
    far_tries: u32,
    near_tries: u32,
    seed: u32,
    inset: i32,
    settled_cost: i32,
    skips_agreed: u32,
    region_shift: u32,
    region_columns: i32,
    coherence: i32,
    break_cost: i32,
}

const SHIFT_PERIOD = 32;
// Blocks this far apart in a row make the same random draws, which the cache then serves.
const DRAW_PERIOD = 29;
// The window's present match, those of four near and four far neighbours, and a suggestion.
const PROPOSALS = 10u;

@group(0) @binding(1) var target_image: texture_2d<u32>;
@group(0) @binding(2) var source: texture_2d<u32>;
@group(0) @binding(3) var field: texture_2d<u32>;
@group(0) @binding(4) var<storage, read_write> regions: Duals;
@group(0) @binding(5) var<storage, read_write> shifts: Duals;
@group(0) @binding(6) var out: texture_storage_2d<r32uint, write>;
@group(0) @binding(10) var suggestions: texture_2d<u32>;

fn region_of(corner: vec2<i32>) -> i32 {
    let cell = corner >> vec2(launch.params.region_shift);
    return cell.y * launch.params.region_columns + cell.x;
}

fn shift_of(corner: vec2<i32>, block: vec2<i32>) -> i32 {
    let shift = (corner - 2 * block) & vec2(SHIFT_PERIOD - 1);
    return shift.y * SHIFT_PERIOD + shift.x;
}

fn proposal(block: vec2<i32>, index: u32) -> vec2<i32> {
    if index == PROPOSALS - 1u {
        return unpack(textureLoad(suggestions, block, 0).x);
    }
    var directions = array(vec2(0, 1), vec2(-1, 0), vec2(1, 0), vec2(0, -1));
    let reach = select(select(launch.params.jump, 1, index <= 4u), 0, index == 0u);
    let step = directions[index % 4u] * reach;
    let other = wrap_far(block + step, textureDimensions(field));
    // Across the border of an odd length, it lies one pixel nearer.
    let distance = 2 * step - sign(block + step - other) * vec2<i32>(textureDimensions(target_image) % 2u);
    return unpack(textureLoad(field, other, 0).x) - distance;
}

// Whether every proposal is the block's own window, and that keeps to the constraints.
fn is_agreed(block: vec2<i32>, pin: u32) -> bool {
    let own = proposal(block, 0u);
    for (var index = 1u; index < PROPOSALS; index++) {
        if any(proposal(block, index) != own) {
            return false;
        }
    }
    return all(apply_constraints(block, pin, own) == vec3(own, 0));
}

// Stops early, with a sum of at least `enough`, once the window cannot win.
fn difference(block: vec2<i32>, corner: vec2<i32>, enough: i32) -> i32 {
    let inset = launch.params.inset;
    var sum = 0;
    for (var y = inset; y < WINDOW - inset && sum < enough; y++) {
        for (var x = inset; x < WINDOW - inset; x++) {
            let wanted = textureLoad(target_image, wrap(2 * block - MARGIN + vec2(x, y), textureDimensions(target_image)), 0);
            let step = vec4<i32>(wanted) - vec4<i32>(textureLoad(source, corner + vec2(x, y), 0));
            sum += dot(step, step);
        }
    }
    return sum;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = place(id);
    if outside(at, textureDimensions(out)) {
        return;
    }
    let pin = pin_of(at);
    if pin < UNPINNED {
        textureStore(out, at, vec4(pin));
        return;
    }
    let corners = vec2<u32>(launch.params.corners.counts);
    let far_end = PROPOSALS + launch.params.far_tries;
    let end = far_end + launch.params.near_tries;
    let seed = hash(pack(vec2(at.x % DRAW_PERIOD, at.y)) ^ launch.params.seed);
    let stays = launch.params.skips_agreed != 0u && is_agreed(at, pin);
    var best = select(vec2(-1), proposal(at, 0u), stays);
    var centre = best;
    var best_breaks = 0;
    var best_cost = 0;
    var best_score = 1 << 30u;
    for (var index = 0u; index < end && !stays; index++) {
        var corner: vec2<i32>;
        centre = select(centre, best, index == far_end);
        if index < PROPOSALS {
            corner = proposal(at, index);
        } else {
            let random = hash(seed + index - PROPOSALS);
            let radius = 1u << min(end - 1u - index, 14u);
            corner = select(centre + draw(random, vec2(2u * radius + 1u)) - i32(radius), draw(random, corners), index < far_end);
        }
        // Inside a coherent region, every neighbour proposes what the window has already.
        if index > 0u && index < PROPOSALS && all(corner == proposal(at, 0u)) {
            continue;
        }
        var breaks = 0;
        for (var side = 1u; side <= 4u && launch.params.coherence + launch.params.break_cost > 0; side++) {
            breaks += i32(any(corner != proposal(at, side)));
        }
        let constrained = apply_constraints(at, pin, corner);
        corner = constrained.xy;
        if all(corner == best) && breaks >= best_breaks {
            continue;
        }
        let dual = i32(regions.entries[region_of(corner)].value + shifts.entries[shift_of(corner, at)].value) - constrained.z;
        let cost = difference(at, corner, best_score + dual);
        let score = cost + breaks * ((cost >> 4u) * launch.params.coherence + launch.params.break_cost) - dual;
        if score < best_score {
            best = corner;
            best_breaks = breaks;
            best_cost = cost;
            best_score = score;
        }
        if index == 0u && best_cost <= launch.params.settled_cost && best_score < PENALTY / 2 {
            break;
        }
    }

    textureStore(out, at, vec4(pack(best)));
    atomicAdd(&regions.entries[region_of(best)].uses, 1u);
    atomicAdd(&shifts.entries[shift_of(best, at)].uses, 1u);
    let slot = (8u * id.y + id.x) % COST_SLOTS;
    let cost = u32(best_cost);
    if carry(atomicAdd(&regions.cost_low[slot], cost), cost) != 0u {
        atomicAdd(&regions.cost_high[slot], 1u);
    }
    if carry(atomicAdd(&shifts.cost_low[slot], cost), cost) != 0u {
        atomicAdd(&shifts.cost_high[slot], 1u);
    }
}
