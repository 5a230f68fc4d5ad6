//! Shell completions and the man page, made from the command line's own definition.

use std::io::{self, Write};

use clap_mangen::Man;

use super::args;

pub fn completions(shell: clap_complete::Shell) {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut args::command(), "motex", &mut script);
    print(&script);
}

/// One page for all commands, so that there is one file to install.
pub fn man_page() -> io::Result<()> {
    let (mut page, command) = (Vec::new(), args::command());
    let main = Man::new(command.clone());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
        Man::render_extra_section,
    ] {
        section(&main, &mut page)?;
    }
    for subcommand in command.get_subcommands() {
        writeln!(
            page,
            ".SH \"MOTEX {}\"\n{}\n.PP",
            subcommand.get_name().to_uppercase(),
            subcommand.get_about().unwrap_or_default()
        )?;
        let (man, mut part) =
            (Man::new(subcommand.clone().bin_name(format!("motex {}", subcommand.get_name()))), Vec::new());
        man.render_synopsis_section(&mut part)?;
        man.render_options_section(&mut part)?;
        if subcommand.get_after_help().is_some() {
            man.render_extra_section(&mut part)?;
        }
        page.extend(String::from_utf8_lossy(&part).replace(".SH ", ".SS ").bytes());
    }
    print(String::from_utf8_lossy(&page).replace(" EXTRA\n", " NOTES\n").as_bytes());
    Ok(())
}

/// A reader that stops early, as `head` does, is no failure.
fn print(bytes: &[u8]) {
    let _ = io::stdout().write_all(bytes);
}
