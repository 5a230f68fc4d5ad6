// Where PatchMatch's candidates may go. `PeriodConstraint` and `ConstraintImages` in
// backend/kernels explain the fields.

const UNPINNED = 1u << 31u;
const PENALTY = 1 << 26u;
const SHIFT_BITS = 12u;
const INVERSE_BITS = 20u;
const OFFSET_BIAS = 1 << 15u;
const LATTICE = 1u;
const COURSES = 2u;

struct PeriodConstraint {
    shifts: vec4<i32>,
    inverse: vec4<i32>,
    kind: u32,
    axis: u32,
    depth: u32,
    length: i32,
}

@group(0) @binding(7) var pins: texture_2d<u32>;
@group(0) @binding(8) var courses: texture_2d<u32>;
@group(0) @binding(9) var nearest_valid: texture_2d<u32>;

fn pin_of(block: vec2<i32>) -> u32 {
    return textureLoad(pins, min(block, vec2<i32>(textureDimensions(pins)) - 1), 0).x;
}

fn rounded(value: vec2<i32>, bits: u32) -> vec2<i32> {
    return (value + (1i << (bits - 1u))) >> vec2(bits);
}

// How far a window lies from the nearest place that is a period away from its block.
fn off_lattice(block: vec2<i32>, corner: vec2<i32>) -> vec2<i32> {
    let constraint = launch.params.constraint;
    let shift = corner + MARGIN - 2 * block;
    let multiples = rounded(constraint.inverse.xz * shift.x + constraint.inverse.yw * shift.y, INVERSE_BITS);
    return shift - rounded(multiples.x * constraint.shifts.xy + multiples.y * constraint.shifts.zw, SHIFT_BITS);
}

// A line's offset in its course, and that course's height.
fn course_at(line: i32, row: i32) -> vec2<i32> {
    let last = i32(textureDimensions(courses).x) - 1;
    return unpack(textureLoad(courses, vec2(min(line, last), row), 0).x) - vec2(OFFSET_BIAS, 0);
}

// How far a window lies from its block's place in a course, and by how much more than an eighth
// the two courses' heights differ.
fn off_course(block: i32, corner: i32) -> vec2<i32> {
    let constraint = launch.params.constraint;
    let wanted = course_at((2 * block + 1) << constraint.depth, 1);
    let centre = (corner + WINDOW / 2) << constraint.depth;
    var middle = centre - wanted.x + wanted.y / 2;
    if launch.params.corners.wraps[constraint.axis] == 0u {
        middle = clamp(middle, 0, constraint.length - 1);
    }
    let found_course = course_at(turned(vec2(middle), vec2(constraint.length)).x, 0);
    let stray = centre - (middle - found_course.x + (wanted.x * found_course.y + wanted.y / 2) / wanted.y);
    return vec2(stray + ((1i << constraint.depth) >> 1u), abs(found_course.y - wanted.y) - wanted.y / 8) >> vec2(constraint.depth);
}

// The corner that a candidate becomes, and its penalty.
fn apply_constraints(block: vec2<i32>, pin: u32, corner: vec2<i32>) -> vec3<i32> {
    let constraint = launch.params.constraint;
    let slack = i32(pin - UNPINNED);
    var strays = vec2(0);
    var misfit = 0;
    var is_constrained = vec2(constraint.kind == LATTICE);
    if constraint.kind == LATTICE {
        strays = off_lattice(block, corner);
    } else if constraint.kind == COURSES {
        let off = off_course(block[constraint.axis], corner[constraint.axis]);
        is_constrained = vec2(0u, 1u) == vec2(constraint.axis);
        strays = select(vec2(0), vec2(off.x), is_constrained);
        misfit = off.y;
    }
    let found = resolve(launch.params.corners, corner - strays + clamp(strays, vec2(-slack), vec2(slack)));
    let is_lost = is_constrained & (launch.params.corners.wraps == vec2(0u)) & (abs(found - corner + strays) > vec2(slack));
    var position = found;
    if any(textureDimensions(nearest_valid) != vec2(1u)) {
        position = unpack(textureLoad(nearest_valid, found, 0).x);
    }
    return vec3(position, select(0, PENALTY, any(is_lost) || misfit > slack || any(position != found)));
}
