use std::process::Command;

use crate::common::quality::Quality;
use crate::common::{Desk, NAMES, load, repository, sample_path, to_texture, write_material};
use crate::{Usage, fastest, once, peers};

const FOUR: &str = "bricks.png clay.png ice.png leaves.png";

/// texture-synthesis with these arguments. It is installed on first use.
pub fn peer_command(desk: &Desk, arguments: &str) -> Command {
    let program = peers("bin/texture-synthesis");
    if !program.exists() {
        once(
            Command::new("cargo")
                .args(["install", "--locked", "texture-synthesis-cli@0.8.3", "--root"])
                .arg(peers("")),
        );
    }
    let mut command = Command::new(&program);
    command.args(format!("--no-progress -o peer.png {arguments}").split(' ')).current_dir(desk.path(""));
    command
}

/// The samples, and 1K materials of six maps that are made from those that ship.
pub fn desk_with_materials() -> Desk {
    let desk = Desk::new();
    for name in NAMES {
        desk.write(&format!("{name}.png"), std::fs::read(sample_path(name)).unwrap());
    }
    for (name, source) in [
        ("bricks", "materials/bricks/bricks_color.jpg"),
        ("leaves", "materials/leaves/leaves_color.jpg"),
        ("ice", "materials/ice/ice_color.jpg"),
        ("bond", "patterns/running-bond.png"),
    ] {
        desk.run(&format!("blend '{}' --size 1024 -o {name}-1k.png", repository(source).display()));
        write_material(&desk.path(&format!("{name}/{name}")), &desk.image(&format!("{name}-1k.png")));
    }
    desk
}

pub fn run() {
    let desk = desk_with_materials();
    for name in ["bricks", "leaves"] {
        let small = to_texture(&desk.image(&format!("{name}.png"))).with_shorter_side(128).unwrap();
        small.save(desk.path(&format!("{name}-128.png"))).unwrap();
    }
    let peer = |side: u32| peer_command(&desk, &format!("--tiling --out-size {side} generate leaves.png"));
    let motex = |line: &str| desk.command(&format!("{line} --quiet"));
    let describe = |usage: &Usage, file: &str| {
        let quality = Quality::of(&desk.image(file), &[load(sample_path("leaves"))], &[1.0]);
        format!(
            "{:.2} s, {:.0} MB | {:.3}, {:.2}",
            usage.seconds, usage.megabytes, quality.distance, quality.detail
        )
    };

    // T is measured in the same turns as all that is compared with it.
    let jobs = [
        ("Two 1K natural images", "blend ice-1k.png leaves-1k.png".into()),
        ("Two 1K materials of six maps, files written", "blend --materials ice leaves".into()),
        ("Two 1K walls of six maps", "blend --materials bricks bond".into()),
        ("A 1K wall under ice, `--mix cover`", "blend --materials bond ice --mix cover".into()),
        ("`barycenter` of two 128×128 images, exact", "barycenter leaves-128.png bricks-128.png".into()),
        ("Four sources, 256×256", format!("blend {FOUR}")),
        ("The 5×5 figure, `--plan each`", format!("grid {FOUR}")),
        ("The 5×5 figure, `--plan each`, one thread", format!("grid {FOUR} --threads 1")),
        ("The 5×5 figure, `--plan shared`", format!("grid {FOUR} --plan shared")),
        ("Two sources, 256×256, `--method patches`", "blend leaves.png bricks.png --method patches".into()),
        ("The 5×5 figure, `--method patches`", format!("grid {FOUR} --method patches")),
    ];
    let usages = fastest::<12>(std::array::from_fn(|index| {
        let output = |line: &str| if line.contains("--materials") { "out" } else { "out.png" };
        jobs.get(index).map_or(peer(256), |job| motex(&format!("{} -o {}", job.1, output(&job.1))))
    }));
    let unit = usages[jobs.len()].seconds;
    let row = |name: &str, usage: &Usage| {
        println!("| {name} | {:.2} | {:.2} | {:.0} |", usage.seconds, usage.seconds / unit, usage.megabytes)
    };
    println!("T is {unit:.2} s.\n\n| Job | Seconds | In T | Peak MB |\n|---|---|---|---|");
    jobs.iter().zip(&usages).for_each(|(job, usage)| row(job.0, usage));
    if motex::devices().len() > 1 {
        let [warm, cold] = fastest([false, true].map(|is_cold| {
            let mut command = motex("blend leaves.png --backend gpu -o out.png");
            command.env("MESA_SHADER_CACHE_DISABLE", is_cold.to_string());
            command
        }));
        row("One source, 256×256, `--backend gpu`", &warm);
        row("The same without Mesa's shader cache", &cold);
    }
    let [small, large] = fastest(
        [512, 1619].map(|side| motex(&format!("blend leaves.png bricks.png --size {side} -o out.png"))),
    );
    row("Two sources, 512×512", &small);
    row("Two sources, ten times the pixels", &large);
    row(
        "Two 2048×2048 sources, 4096×4096",
        &once(&mut motex("blend leaves.png bricks.png --source-size 2048 --size 4096 -o out.png")),
    );
    for (name, side) in [("2K", 2048), ("4K", 4096)] {
        for material in ["ice", "leaves"] {
            desk.run(&format!("blend {material}-1k.png --size {side} --quality draft -o large.png"));
            write_material(&desk.path(&format!("{material}-{name}/{material}")), &desk.image("large.png"));
        }
        let line = format!("blend --materials ice-{name} leaves-{name} -o out");
        row(&format!("Two {name} materials of six maps"), &once(&mut motex(&line)));
    }
    println!("\nA second thread gains {:.2}× on the figure.", usages[7].seconds / usages[6].seconds);

    println!(
        "\n| leaves | motex | Distance, detail | texture-synthesis | Distance, detail | Faster |\n|{}",
        "---|".repeat(6)
    );
    for side in [256, 512, 1024] {
        let line = format!("blend leaves.png --size {side} -o out.png");
        // The largest takes the peer more than a minute.
        let [own, other] = if side < 1024 {
            fastest([motex(&line), peer(side)])
        } else {
            [once(&mut motex(&line)), once(&mut peer(side))]
        };
        println!(
            "| {side}×{side} | {} | {} | {:.0}× |",
            describe(&own, "out.png"),
            describe(&other, "peer.png"),
            other.seconds / own.seconds
        );
    }
}
