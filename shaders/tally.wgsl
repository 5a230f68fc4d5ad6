// Ends every compute pass. The count rises only if all passes before it ran, and its own parameters arrived.

struct Params {
    passes_before: u32,
}

@group(0) @binding(1) var<storage, read_write> passes: u32;

@compute @workgroup_size(1)
fn main() {
    if passes == launch.params.passes_before {
        passes += 1u;
    }
}
