//! The finished picture, its masks, and the command that makes it again.

use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::Result;
use axum::body::Bytes;
use motex::{Depth, Texture};

use super::recipe::Recipe;
use super::shelf::Source;

pub struct Download {
    pub name: String,
    pub bytes: Bytes,
}

/// The files to save, the picture first, and the command for a POSIX shell.
pub fn bundle(
    recipe: &Recipe,
    sources: &[Source],
    picture: &Texture,
    masks: &[Texture],
    flags: &[String],
) -> Result<(Vec<Download>, String)> {
    // A browser renames a download whose name is taken, and the command would then read old masks.
    let mut hasher = DefaultHasher::new();
    serde_json::to_string(recipe)?.hash(&mut hasher);
    let stem = format!("blend-{:06x}", hasher.finish() >> 40);
    let output = format!("{stem}.{}", if picture.depth() == Depth::Float { "exr" } else { "png" });
    let mask_names: Vec<_> = (0..masks.len()).map(|index| format!("{stem}-mask{index}.png")).collect();

    let mut downloads = Vec::new();
    for (name, texture) in [&output].into_iter().chain(&mask_names).zip([picture].into_iter().chain(masks)) {
        downloads.push(Download { name: name.clone(), bytes: texture.encode(name)?.into() });
    }
    let renamed =
        |source: &Source| Some(Download { name: source.name.clone(), bytes: source.renamed_file.clone()? });
    downloads.extend(sources.iter().filter_map(renamed));

    let mut words = vec!["motex".to_owned(), "blend".to_owned()];
    for Source { argument, .. } in sources {
        // A leading dash would read as a flag.
        words.push(
            shlex::try_quote(&format!("{}{argument}", if argument.starts_with('-') { "./" } else { "" }))?
                .into(),
        );
    }
    let weights: Vec<_> = recipe.weights.iter().map(f64::to_string).collect();
    let (flag, values) = if masks.is_empty() { ("--weights", weights) } else { ("--masks", mask_names) };
    let Recipe { width, height, seed, .. } = recipe;
    words.push(format!("{flag} {} --size {width}x{height} --seed {seed}", values.join(",")));
    words.extend(flags.iter().cloned().chain([format!("-o {output}")]));
    Ok((downloads, words.join(" ")))
}
