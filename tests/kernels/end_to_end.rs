//! The real binary on the GPU back end.

use std::sync::Arc;

use motex::internals::{Memory, Pixel, Raster, SearchKernels, Size, Weighted, gpu};

use crate::common::quality::{Quality, channel_mean, difference, distance, fine_detail, seam};
use crate::common::shapes::{Joints, lattice, whole};
use crate::common::{Desk, PATTERNS, crop, load, mask, pattern, sample_path, to_image, write_material};

pub const ALL: [(&str, fn()); 7] = [
    ("maps_cross_once_and_kernels_are_timed", maps_cross_once_and_kernels_are_timed),
    ("cover_tile_and_fill_look_as_on_the_cpu", cover_tile_and_fill_look_as_on_the_cpu),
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
            assert!(backend == "cpu" || report["gpu"]["read_backs"].as_u64().unwrap() <= 5, "{report}");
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
        let report = desk.run(
            "blend built.png ice.png --size 384 --quality draft -o out.png --layers layers --backend gpu",
        );
        assert!(report["backend"] == "gpu" && report["gpu"]["dispatches"].as_u64() > Some(100), "{report}");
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
    for (name, source) in [("a/a_color.png", "clay.png"), ("b/b_color.png", "ice.png")] {
        desk.write(name, desk.read(source));
    }
    let normals = crate::common::repository("tests/fixtures/reports/materials/plain/moss_normal.png");
    image::open(normals).unwrap().crop_imm(0, 0, 64, 64).save(desk.path("a/a_normal.png")).unwrap();
    mask(64, 64, |x, y| x / 20 == 1 && y / 20 == 1).save(desk.path("hole.png")).unwrap();
    for (line, outputs) in [
        ("blend a b --materials --gradient horizontal -o {}", &["{}/{}_color.png", "{}/{}_normal.png"][..]),
        ("blend clay.png ice.png --masks leaves.png --size 75x65 -o {}.png", &["{}.png"]),
        ("grid clay.png ice.png --steps 3 --size 48 -o {}.png", &["{}.png"]),
        ("blend clay.png ice.png --keep ice.png --size 90x70 -o {}.png", &["{}.png"]),
        ("blend clay.png --layout leaves.png --avoid hole.png -o {}.png", &["{}.png"]),
        ("morph clay.png ice.png --frames 4 -o {}", &["{}/0001.png"]),
    ] {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            assert_eq!(
                desk.run(&format!("{line} --backend {{}}").replace("{}", backend))["backend"],
                backend
            );
            outputs.iter().map(|name| desk.image(&name.replace("{}", backend))).collect::<Vec<_>>()
        });
        for (gpu, cpu) in gpu.iter().zip(&cpu) {
            let apart = distance(gpu, std::slice::from_ref(cpu), &[1.0]);
            let detail = fine_detail(gpu) / fine_detail(cpu);
            assert!(apart < 0.15 && (detail - 1.0).abs() < 0.1, "{line}: {apart}, {detail}");
            assert!((0..3).all(|c| (channel_mean(gpu, c) - channel_mean(cpu, c)).abs() < 0.02), "{line}");
        }
    }
}

/// Rounding may send a search another way, so the pictures are compared by their patches, not pixel by pixel.
fn cover_tile_and_fill_look_as_on_the_cpu() {
    let desk = Desk::new();
    for name in ["leaves", "clay"] {
        write_material(
            &desk.path(&format!("{name}/{name}")),
            &crop(&load(sample_path(name)), 9, 5, 176, 176),
        );
    }
    mask(176, 176, |x, y| (50..126).contains(&x) && (50..126).contains(&y))
        .save(desk.path("hole.png"))
        .unwrap();
    for line in ["blend leaves clay --mix cover --weights 1,3", "tile leaves", "fill leaves --hole hole.png"]
    {
        for backend in ["gpu", "cpu"] {
            assert_eq!(
                desk.run(&format!("{line} --materials --backend {backend} -o {backend}"))["backend"],
                backend
            );
        }
        for map in ["color", "height", "normal_gl", "roughness"] {
            let [gpu, cpu] =
                ["gpu", "cpu"].map(|backend| desk.image(&format!("{backend}/{backend}_{map}.png")));
            let apart = distance(&gpu, std::slice::from_ref(&cpu), &[1.0]);
            let [detail, border] = [fine_detail, seam].map(|measure| measure(&gpu) / measure(&cpu));
            assert!(
                apart < 0.1 && (detail - 1.0).abs() < 0.05 && (border - 1.0).abs() < 0.2,
                "{line}, {map}: {apart}, {detail}, {border}"
            );
            assert!(
                (0..3).all(|c| (channel_mean(&gpu, c) - channel_mean(&cpu, c)).abs() < 0.01),
                "{line}, {map}"
            );
            let kept = match &line[..4] {
                "tile" => [30, 30, 116, 116],
                "fill" => [0, 0, 176, 50],
                _ => continue,
            };
            let [gpu, cpu] = [gpu, cpu].map(|image| crop(&image, kept[0], kept[1], kept[2], kept[3]));
            assert_eq!(difference(&gpu, &cpu), 0.0, "{line}, {map}");
        }
    }
}

/// 288 MB, beyond both a default binding and a default buffer.
fn images_beyond_the_buffer_limits_are_split() {
    let (gpu, size) = (gpu().unwrap(), Size::new(8191, 2200));
    let source = Arc::new(Raster::from_fn(size, |x, y| [x as f32, y as f32, 0.0, 1.0]));
    let mut doubled = gpu.image::<Pixel>(size);
    gpu.combine(&[Weighted { image: &gpu.upload(&source), weight: 2.0 }], &mut doubled);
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

/// Two materials that differ only in their further maps cost those maps' own bytes, and no more.
fn maps_cross_once_and_kernels_are_timed() {
    const SIDE: u64 = 256;
    let desk = Desk::new();
    for name in ["leaves", "clay"] {
        write_material(
            &desk.path(&format!("{name}/{name}")),
            &crop(&load(sample_path(name)), 0, 0, 256, 256),
        );
    }
    let line = "blend leaves clay --materials --pieces off --quality draft --backend gpu --mix cover";
    let whole = desk.run(&format!("{line} -o whole"));
    for map in ["leaves/leaves_ao", "clay/clay_ao", "leaves/leaves_metalness", "clay/clay_metalness"] {
        std::fs::remove_file(desk.path(&format!("{map}.png"))).unwrap();
    }
    let fewer = desk.run(&format!("{line} -o fewer"));
    let extra = |field: &str| whole["gpu"][field].as_u64().unwrap() - fewer["gpu"][field].as_u64().unwrap();
    // Four 8-bit RGB maps go up, and two 16-bit ones come down. Their parameters add a little.
    assert!(extra("bytes_uploaded") < (4 * 3 + 1) * SIDE * SIDE, "{whole}, {fewer}");
    assert!(extra("bytes_downloaded") < (2 * 6 + 1) * SIDE * SIDE, "{whole}, {fewer}");
    let count = |field: &str| whole["gpu"][field].as_u64().unwrap();
    assert!(count("textures_made") < count("dispatches"), "{whole}");

    // Only a device without timestamps has no times.
    if let Some(kernels) = whole["gpu"]["kernels"].as_object() {
        let total: f64 = kernels.values().map(|seconds| seconds.as_f64().unwrap()).sum();
        assert!(
            kernels["patch_match"].as_f64() > Some(0.0) && Some(total) < whole["seconds"].as_f64(),
            "{whole}"
        );
    } else {
        assert!(!whole["gpu"]["adapter"].as_str().unwrap().contains("llvmpipe"), "{whole}");
    }
}
