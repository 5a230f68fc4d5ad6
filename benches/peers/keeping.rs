use crate::common::quality::{brightness, correlation, distance};
use crate::common::{Desk, crop, mask, sample_path};
use crate::synthesis::peer_command;
use crate::{Usage, fastest, once};

pub fn run() {
    let desk = Desk::new();
    let motex = |line: &str| desk.command(&format!("{line} --quiet"));
    for name in ["leaves", "ice"] {
        desk.write(&format!("{name}.png"), std::fs::read(sample_path(name)).unwrap());
    }
    println!("| Job | motex | Distance | texture-synthesis | Distance | Faster |\n|{}", "---|".repeat(6));
    let row = |name: String, [own, other]: [Usage; 2], judge: &dyn Fn(&str) -> String| {
        let (times, ratio) =
            ([&own, &other].map(|usage| format!("{:.2} s", usage.seconds)), other.seconds / own.seconds);
        println!(
            "| {name} | {} | {} | {} | {} | {ratio:.0}× |",
            times[0],
            judge("out.png"),
            times[1],
            judge("peer.png")
        );
    };
    for side in [512, 1024] {
        once(&mut motex(&format!("blend leaves.png --size {side} -o large.png")));
        let (third, source) = (side / 3, desk.image("large.png"));
        let is_hole = |x: u32, y: u32| x / third == 1 && y / third == 1;
        mask(side, side, is_hole).save(desk.path("hole.png")).unwrap();
        mask(side, side, |x, y| !is_hole(x, y)).save(desk.path("rest.png")).unwrap();
        let usages = fastest([
            motex("fill large.png --hole hole.png -o out.png"),
            peer_command(
                &desk,
                &format!(
                    "--out-size {side} --inpaint rest.png --sample-masks rest.png --seed 0 generate large.png"
                ),
            ),
        ]);
        let in_hole = |file: &str| {
            format!(
                "{:.3}",
                distance(
                    &crop(&desk.image(file), third, third, third, third),
                    std::slice::from_ref(&source),
                    &[1.0]
                )
            )
        };
        row(format!("A hole a third as wide as {side}×{side} leaves"), usages, &in_hole);
    }

    once(&mut motex("blend ice.png --source-size 512 --keep ice.png -o guide.png"));
    let usages = fastest([
        motex("blend leaves.png --layout guide.png -o out.png"),
        peer_command(&desk, "--out-size 512 transfer-style --style leaves.png --guide guide.png"),
    ]);
    let styled = |file: &str| {
        let output = desk.image(file);
        let likeness = correlation(&brightness(&output), &brightness(&desk.image("guide.png")));
        format!("{:.3}, likeness {likeness:.2}", distance(&output, &[desk.image("leaves.png")], &[1.0]))
    };
    row("Leaves laid out as 512×512 ice".into(), usages, &styled);

    let synthesis = once(&mut motex("blend leaves.png --size 4096 -o large.png"));
    mask(4096, 4096, |x, y| x / 100 == 10 && y / 100 == 20).save(desk.path("hole.png")).unwrap();
    let [fill, copy] =
        fastest([motex("fill large.png --hole hole.png -o out.png"), motex("tile large.png -o out.png")]);
    println!(
        "\nAt 4096×4096, a hole of 100×100 takes {:.1} s, analysing and rewriting the image {:.1} s, and synthesizing it {:.1} s.",
        fill.seconds, copy.seconds, synthesis.seconds
    );
}
