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
