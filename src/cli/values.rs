//! The values of flags, from their text.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::job::{Choice, Lie, parse_colour};

pub fn parse_size(text: &str) -> Result<(u32, u32), String> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    Ok((parse_side(width)?, parse_side(height)?))
}

/// 1K is 1024, as texture libraries count.
fn parse_side(text: &str) -> Result<u32, String> {
    let in_k = text.trim().strip_suffix(['k', 'K']).and_then(|count| count.parse::<f64>().ok());
    let side = in_k
        .filter(|count| *count > 0.0)
        .map(|count| (count * 1024.0).round() as u32)
        .or(text.trim().parse().ok());
    side.ok_or_else(|| format!("write it as 512, 640x360 or 2K, up to {}", crate::MAX_SIDE))
}

pub fn parse_source_side(text: &str) -> Result<u32, String> {
    let (least, most) = (crate::MIN_SIDE, crate::MAX_SIDE);
    parse_side(text)
        .ok()
        .filter(|side| (least..=most).contains(side))
        .ok_or(format!("write it as 512 or 2K, from {least} to {most}"))
}

pub fn parse_factor(text: &str) -> Result<f64, &'static str> {
    let factor = match text.trim().strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.trim().parse(),
    };
    factor
        .ok()
        .filter(|factor| factor.is_finite() && *factor > 0.0)
        .ok_or("write factors above zero, as 1,0.5 or 100%,50%")
}

pub fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(part, parts)| Some((part.parse().ok()?, parts.parse().ok()?)));
    numbers.ok_or("write it as 2/8, for the second of eight")
}

pub fn parse_corners(text: &str) -> Result<[[f32; 2]; 4], &'static str> {
    let numbers: Result<Vec<f32>, _> =
        text.split([',', ' ', ';']).filter(|word| !word.is_empty()).map(str::parse).collect();
    match numbers.as_deref().map(<[f32]>::as_chunks) {
        Ok((&[a, b, c, d], [])) => Ok([a, b, c, d]),
        _ => Err(
            "write eight numbers: x and y of the top left, top right, bottom right and bottom left corner",
        ),
    }
}

/// None for `-`.
pub fn parse_tint(text: &str) -> Result<Option<String>, &'static str> {
    match text {
        "-" => Ok(None),
        _ => parse_colour(text).map(|_| Some(text.into())).ok_or("write a colour as ffd0a0, or - for none"),
    }
}

pub fn parse_number(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or("it is out of range; write a number such as 0.5")
}

/// None for `-` and `auto`.
pub fn parse_optional(text: &str) -> Result<Option<f64>, &'static str> {
    if ["-", "auto"].contains(&text.trim()) { Ok(None) } else { parse_number(text).map(Some) }
}

/// None for `-`.
pub fn parse_lie(text: &str) -> Result<Option<Lie>, String> {
    if text.trim() == "-" { Ok(None) } else { Lie::from_word(text.trim()).map(Some) }
}

pub fn choice<T: Choice>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(T::ALL.iter().map(|choice| choice.word())).try_map(|word| T::from_word(&word))
}
