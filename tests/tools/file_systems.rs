//! File systems that refuse some calls, as `strace` makes any seem.

use std::process::{Command, Stdio};

use crate::common::studio::Running;
use crate::common::{Desk, MOTEX, wait_until};

/// `-D` leaves motex as the child, so that it ends with the test.
fn traced(desk: &Desk, fault: &str, line: &str) -> Command {
    let mut command = Command::new("strace");
    command.args(["-D", "-f", "-o", "/dev/null", "-e", &format!("inject={fault}"), MOTEX]);
    command
        .args(line.split(' '))
        .args(["--backend", "cpu", "--quiet"])
        .current_dir(desk.path(""))
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

pub fn refused_sync() {
    let desk = Desk::new();
    for (error, is_saved) in [("EOPNOTSUPP", true), ("EINVAL", true), ("EIO", false)] {
        let status =
            traced(&desk, &format!("fsync:error={error}"), &format!("blend ice.png -o {error}.png")).status();
        assert_eq!(
            (status.unwrap().success(), desk.path(&format!("{error}.png")).exists()),
            (is_saved, is_saved)
        );
    }
}

pub fn no_links() {
    let desk = Desk::new();
    let _studio = Running(
        traced(&desk, "renameat2,linkat,link:error=EINVAL", "studio --no-open new.motex ice.png")
            .spawn()
            .unwrap(),
    );
    wait_until("the project is saved", || desk.path("new.motex").metadata().is_ok_and(|file| file.len() > 0));
    desk.run("render new.motex -o out.png");
}

type Files = Vec<(String, Vec<u8>)>;

fn visible_files(desk: &Desk, folder: &str) -> Files {
    let names = desk.list(folder).into_iter().filter(|name| !name.starts_with('.'));
    names.map(|name| (name.clone(), desk.read(&format!("{folder}/{name}")))).collect()
}

/// The lines of two materials with different maps, and the files that each gives.
fn two_results(desk: &Desk) -> [(&'static str, Files); 2] {
    desk.material("rock", "ice");
    desk.material("moss", "leaves");
    std::fs::remove_file(desk.path("moss/moss_metalness.png")).unwrap();
    ["blend --materials rock -o out", "blend --materials moss -o out"].map(|line| {
        desk.run(line);
        (line, visible_files(desk, "out"))
    })
}

pub fn killed_between_renames() {
    let desk = Desk::new();
    let [(old_line, old), (new_line, new)] = two_results(&desk);
    let mut kills = 0;
    for call in ["rename,renameat", "renameat2", "unlink,unlinkat"] {
        for count in 1..=8 {
            desk.run(old_line);
            let status =
                traced(&desk, &format!("{call}:signal=KILL:when={count}"), new_line).status().unwrap();
            kills += u32::from(!status.success());
            assert!([&old, &new].contains(&&visible_files(&desk, "out")), "killed at {call} {count}");
        }
    }
    assert!(kills > 5, "{kills}");
}

pub fn two_runs_at_once() {
    let desk = Desk::new();
    let results = two_results(&desk);
    for _ in 0..3 {
        let slowed = |(line, _): &(&str, _)| {
            traced(&desk, "rename,renameat,renameat2:delay_enter=30000", line).spawn().unwrap()
        };
        for mut run in results.each_ref().map(slowed) {
            assert!(run.wait().unwrap().success());
        }
        assert!(results.iter().any(|(_, files)| *files == visible_files(&desk, "out")));
    }
}
