//! What the command and the studio both use to speak to their user.

pub mod choices;
mod reporter;
pub mod shell;
pub mod sizing;

pub use choices::name_of;
pub use reporter::Reporter;

/// From six hexadecimal digits, with or without a `#`.
pub fn parse_colour(text: &str) -> Option<[f32; 3]> {
    let digits = Some(text.trim().trim_start_matches('#'))
        .filter(|digits| digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
    let [_, red, green, blue] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([red, green, blue].map(|byte| f32::from(byte) / 255.0))
}
