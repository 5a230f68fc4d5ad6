//! Words as the user's shell must be given them.

use std::borrow::Cow;

/// A file's name, for a POSIX shell or on Windows for PowerShell.
pub fn quoted(name: &str) -> String {
    // A leading dash would read as a flag.
    let name = format!("{}{name}", if name.starts_with('-') { "./" } else { "" });
    if cfg!(windows) {
        for_windows(&name)
    } else {
        shlex::try_quote(&name).map_or_else(|_| "''".into(), Cow::into_owned)
    }
}

/// The Command Prompt reads it alike, unless only single quotes can keep it from being expanded.
fn for_windows(name: &str) -> String {
    const SINGLE_QUOTES: [char; 5] = ['\'', '‘', '’', '‚', '‛'];
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || r"\/:._-".contains(c)) {
        name.into()
    } else if !name.contains(['$', '`', '%', '"', '“', '”', '„']) && !name.ends_with('\\') {
        format!("\"{name}\"")
    } else {
        let doubled =
            name.chars().flat_map(|c| std::iter::repeat_n(c, 1 + usize::from(SINGLE_QUOTES.contains(&c))));
        format!("'{}'", doubled.collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn windows_gets_quotes_that_its_shells_read() {
        for (name, expected) in [
            (r"C:\tex\wall.png", r"C:\tex\wall.png"),
            (r"C:\my tex\it's.png", r#""C:\my tex\it's.png""#),
            ("it's $(a).png", "'it''s $(a).png'"),
        ] {
            assert_eq!(super::for_windows(name), expected);
        }
    }
}
