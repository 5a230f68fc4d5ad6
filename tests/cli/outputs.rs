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
