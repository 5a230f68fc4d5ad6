//! Nothing is lost.

use crate::common::Desk;

#[test]
fn a_source_is_never_overwritten() {
    let desk = Desk::new();
    for name in ["f/0.png", "f/r1c1.png", "f/0001.png"] {
        desk.write(name, desk.read("ice.png"));
    }
    desk.write("a.csv", "0,0");
    for line in [
        "blend ice.png -o ice.png",
        "blend ice.png -o f/../ice.png",
        "blend ice.png -o new/../ice.png",
        "blend f -o f/0.png",
        "blend f -o o.png --layers f",
        "blend clay.png leaves.png --masks ice.png -o ice.png",
        "grid f -o o.png --cells f",
        "morph f -o f",
        "barycenter a.csv -o a.csv",
    ] {
        desk.refuse(line, 2, &["is a source"]);
    }
    assert!(desk.read("ice.png") == desk.read("f/0.png"));
}

#[cfg(unix)]
mod unix {
    use std::io::{BufRead, BufReader};
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::process::Command;

    use crate::common::studio::Running;
    use crate::common::{Desk, MOTEX, wait_until};

    #[test]
    fn links_and_permissions_are_respected() {
        let desk = Desk::new();
        symlink("ice.png", desk.path("link.png")).unwrap();
        desk.refuse("blend ice.png -o link.png", 2, &["is a source"]);
        let mode = |name: &str| desk.path(name).metadata().unwrap().permissions().mode();
        desk.run("blend clay.png -o new.png");
        assert_eq!(mode("new.png"), mode("clay.png"));
        desk.run("blend clay.png -o link.png");
        assert!(desk.path("link.png").is_symlink() && desk.read("ice.png") == desk.read("new.png"));
    }

    #[test]
    fn an_interrupt_or_a_kill_while_writing_leaves_the_earlier_output() {
        for signal in ["-INT", "-TERM", "-KILL"] {
            let desk = Desk::new();
            desk.write("out/loop.png", "earlier");
            let mut child = Running(
                desk.command("morph ice.png clay.png --frames 10000 -o out/loop.png --quiet")
                    .spawn()
                    .unwrap(),
            );
            let is_being_written = |name: &String| {
                name != "loop.png"
                    && desk.path(&format!("out/{name}")).metadata().is_ok_and(|file| file.len() > 0)
            };
            wait_until("the temporary file grows", || desk.list("out").iter().any(is_being_written));
            Command::new("sh").args(["-c", &format!("kill {signal} {}", child.0.id())]).status().unwrap();
            assert!(!child.0.wait().unwrap().success());
            assert_eq!(desk.read("out/loop.png"), b"earlier");
            assert!(signal == "-KILL" || desk.list("out") == ["loop.png"]);
        }
    }

    #[test]
    fn a_hang_up_that_is_ignored_stays_ignored() {
        let desk = Desk::new();
        let script = "trap '' HUP; exec \"$0\" blend ice.png clay.png --size 1024 --quality best --threads 1 --backend cpu -o a.png";
        let mut command = Command::new("sh");
        let mut child = command
            .args(["-c", script, MOTEX])
            .current_dir(desk.path(""))
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains("% done")));
        Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
        assert!(lines.last().unwrap().contains("wrote") && child.wait().unwrap().success());
    }

    #[test]
    fn work_whose_folder_has_gone_is_kept_elsewhere() {
        let desk = Desk::new();
        let mut command =
            desk.command("blend ice.png clay.png --size 1024 --quality best --threads 1 -o out/a.png");
        let mut child =
            command.env("TMPDIR", desk.path("")).stderr(std::process::Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains("% done")));
        std::fs::create_dir_all(desk.path("out/a.png/in the way")).unwrap();
        let message = lines.last().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(1));
        let kept = message.split("the result is kept as ").nth(1).unwrap_or_else(|| panic!("{message}"));
        assert_eq!(crate::common::load(kept.trim()).width(), 1024);
    }

    /// A limit on the size of files fails a write as a full disk does.
    #[test]
    fn a_full_disk_leaves_the_earlier_output() {
        let desk = Desk::new();
        for (command, name) in [("blend", "out/a.png"), ("morph", "out/b.gif"), ("morph", "out/c.png")] {
            desk.write(name, "earlier");
            let script = format!(
                "trap '' XFSZ; ulimit -f 2; exec \"$0\" {command} ice.png clay.png --backend cpu -o {name}"
            );
            let output =
                Command::new("sh").args(["-c", &script, MOTEX]).current_dir(desk.path("")).output().unwrap();
            assert!(
                output.status.code() == Some(1)
                    && String::from_utf8_lossy(&output.stderr).contains(&format!("cannot write {name}"))
            );
            assert_eq!(desk.read(name), b"earlier");
        }
        assert_eq!(desk.list("out"), ["a.png", "b.gif", "c.png"]);
    }
}

#[cfg(windows)]
mod windows {
    use std::os::windows::fs::OpenOptionsExt;

    use crate::common::Desk;

    #[test]
    fn an_output_that_is_held_open_stays_and_the_work_is_kept() {
        let desk = Desk::new();
        desk.material("wall", "bricks");
        desk.run("blend --materials wall -o out");
        let before = desk.read("out/out_color.png");
        // As viewers open files: others may read them, and no more.
        let _viewer = std::fs::File::options()
            .read(true)
            .share_mode(1)
            .open(desk.path("out/out_roughness.png"))
            .unwrap();
        desk.refuse(
            "blend --materials wall -o out --seed 1",
            1,
            &["out_roughness.png", "kept as", "out_color-2.png and 5 more"],
        );
        desk.run("blend --materials wall -o free --seed 1");
        assert!(
            desk.read("out/out_color.png") == before
                && desk.read("out/out_color-2.png") == desk.read("free/free_color.png")
        );
    }

    #[test]
    fn a_read_only_output_is_refused_before_the_work() {
        let desk = Desk::new();
        let mut permissions = desk.path("clay.png").metadata().unwrap().permissions();
        permissions.set_readonly(true);
        std::fs::set_permissions(desk.path("clay.png"), permissions).unwrap();
        desk.refuse("blend ice.png -o clay.png", 1, &["clay.png", "read-only"]);
    }
}
