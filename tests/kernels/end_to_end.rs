//! The real binary on the GPU back end.

use std::sync::Arc;

use motex::internals::{Kernels, Pixel, Raster, Size, gpu};

use crate::common::quality::{Quality, channel_mean};
use crate::common::shapes::{Joints, lattice, whole};
use crate::common::{Desk, PATTERNS, load, mask, pattern, sample_path, to_image};

pub const ALL: [(&str, fn()); 5] = [
    ("built_textures_keep_their_shapes", built_textures_keep_their_shapes),
    ("both_methods_score_as_on_the_cpu", both_methods_score_as_on_the_cpu),
    ("masks_materials_grids_and_morphs_run", masks_materials_grids_and_morphs_run),
    ("images_beyond_the_buffer_limits_are_split", images_beyond_the_buffer_limits_are_split),
    ("an_image_beyond_the_adapter_is_an_error", an_image_beyond_the_adapter_is_an_error),
];

fn both_methods_score_as_on_the_cpu() {
    let (desk, paths) = (Desk::new(), ["leaves", "bricks"].map(sample_path));
    ["leaves.png", "bricks.png"]
        .iter()
        .zip(&paths)
        .for_each(|(name, path)| desk.write(name, std::fs::read(path).unwrap()));
    for flags in ["", "--method patches --quality draft"] {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            let report =
                desk.run(&format!("blend leaves.png bricks.png -o out.png --backend {backend} {flags}"));
            assert_eq!(report["backend"], backend);
            // The tiniest scales stay on the host, and otherwise the image and the duals on the device.
            assert!(
                backend == "cpu" || !flags.is_empty() || report["gpu"]["dispatches"].as_u64().unwrap() < 250,
                "{report}"
            );
            assert!(backend == "cpu" || report["gpu"]["read_backs"].as_u64().unwrap() <= 4, "{report}");
            Quality::of(&desk.image("out.png"), &paths.each_ref().map(load), &[0.5; 2])
        });
        assert!(
            (gpu.distance - cpu.distance).abs() <= 0.02 && (gpu.detail - cpu.detail).abs() <= 0.03,
            "{gpu:?}, {cpu:?}"
        );
    }
}

fn built_textures_keep_their_shapes() {
    let desk = Desk::new();
    for name in PATTERNS {
        let source = pattern(name).with_shorter_side(384).unwrap();
        source.save(desk.path("built.png")).unwrap();
        desk.run(
            "blend built.png ice.png --size 384 --quality draft -o out.png --layers layers --backend gpu",
        );
        let joints = Joints::of(&desk.image("layers/0.png"), &to_image(&source));
        assert!(
            whole(&joints) >= 0.85 && lattice(&joints).is_none_or(|kept| kept >= 0.95),
            "{name}: {}",
            whole(&joints)
        );
    }
}

fn masks_materials_grids_and_morphs_run() {
    let desk = Desk::new();
    for (name, source) in
        [("a/a_color.png", "clay.png"), ("a/a_normal.png", "ice.png"), ("b/b_color.png", "ice.png")]
    {
        desk.write(name, desk.read(source));
    }
    mask(64, 64, |x, y| x / 20 == 1 && y / 20 == 1).save(desk.path("hole.png")).unwrap();
    for (line, outputs) in [
        ("blend a b --materials --gradient horizontal -o {}", &["{}/{}_color.png", "{}/{}_normal.png"][..]),
        ("blend clay.png ice.png --masks leaves.png --size 75x33 -o {}.png", &["{}.png"]),
        ("grid clay.png ice.png --steps 3 --size 32 -o {}.png", &["{}.png"]),
        ("blend clay.png ice.png --keep ice.png --size 90x70 -o {}.png", &["{}.png"]),
        ("blend clay.png --layout leaves.png --avoid hole.png -o {}.png", &["{}.png"]),
        ("blend a b --materials --mix cover --weights 1,3 -o {}", &["{}/{}_color.png"]),
        ("tile clay.png -o {}.png", &["{}.png"]),
        ("fill clay.png --hole hole.png -o {}.png", &["{}.png"]),
        ("morph clay.png ice.png --frames 4 -o {}", &["{}/0001.png"]),
    ] {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            desk.run(&format!("{line} --backend {{}}").replace("{}", backend));
            outputs
                .iter()
                .map(|name| channel_mean(&desk.image(&name.replace("{}", backend)), 0))
                .collect::<Vec<_>>()
        });
        assert!(gpu.iter().zip(&cpu).all(|(gpu, cpu)| (gpu - cpu).abs() < 0.02), "{line}: {gpu:?}, {cpu:?}");
    }
}

/// 288 MB, beyond both a default binding and a default buffer.
fn images_beyond_the_buffer_limits_are_split() {
    let (gpu, size) = (gpu().unwrap(), Size::new(8191, 2200));
    let source = Arc::new(Raster::from_fn(size, |x, y| [x as f32, y as f32, 0.0, 1.0]));
    let mut doubled = gpu.image::<Pixel>(size);
    gpu.combine(&[(&gpu.upload(&source), 2.0)], &mut doubled);
    let doubled = gpu.download::<Pixel>(vec![doubled]).unwrap();
    assert!(
        doubled[0]
            .data
            .iter()
            .zip(&source.data)
            .all(|(found, pixel)| *found == pixel.map(|value| 2.0 * value))
    );
    assert!(gpu.traffic().read_backs > 1);
}

fn an_image_beyond_the_adapter_is_an_error() {
    let gpu = gpu().unwrap();
    let error = gpu.download::<u32>(vec![gpu.image::<u32>(Size::new(1 << 20, 1))]).unwrap_err();
    assert!(error.to_string().contains("pixels a side"), "{error}");
}
