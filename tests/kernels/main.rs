//! Each kernel on the GPU, and at each instruction set, against the CPU's widest.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod end_to_end;
mod faults;
// Only for the formatter and the linter.
#[cfg(all(clippy, target_os = "linux"))]
mod faulty_driver;
mod oracles;

use std::sync::Arc;

use cases::{Case, Inspect};
use common::trial;
use libtest_mimic::Arguments;
use motex::internals::{Cpu, Gpu, cpus, gpu};

fn assert_agrees<K: Inspect>(kernels: &K, index: usize) {
    let Case { run, tolerance, name } = cases::all::<K>().remove(index);
    // Neither is a multiple of a workgroup or of a vector, and one is odd.
    for size in [(37, 21), (70, 106)] {
        let (found, expected) =
            (run(kernels, size.into()), (cases::all::<Cpu>()[index].run)(&Cpu::new(), size.into()));
        assert_eq!(found.len(), expected.len());
        assert!(expected.iter().any(|value| *value != expected[0]), "{name} gives nothing to compare");
        for (at, (found, expected)) in found.iter().zip(&expected).enumerate() {
            assert!(
                (found - expected).abs() <= tolerance * expected.abs().max(1.0),
                "{name} at {size:?}, value {at}: {found} is not {expected}"
            );
        }
    }
}

fn main() {
    let gpu: Option<Arc<Gpu>> = gpu().map(Arc::new);
    let mut trials = Vec::new();
    for (index, case) in cases::all::<Cpu>().iter().enumerate() {
        let device = gpu.clone();
        trials.push(trial(&format!("gpu::{}", case.name), gpu.is_some(), move || {
            assert_agrees(&*device.unwrap(), index)
        }));
        trials.push(trial(&format!("simd::{}", case.name), true, move || {
            cpus()[1..].iter().for_each(|cpu| assert_agrees(cpu, index))
        }));
    }
    trials.extend(oracles::ALL.map(|(name, test)| trial(&format!("oracle::{name}"), true, test)));
    trials.extend(end_to_end::ALL.map(|(name, test)| trial(&format!("gpu::{name}"), gpu.is_some(), test)));
    let has_vulkan = gpu.is_some() && cfg!(target_os = "linux");
    trials.extend(faults::ALL.map(|(name, test)| trial(&format!("gpu::faults::{name}"), has_vulkan, test)));
    drop(gpu);
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
