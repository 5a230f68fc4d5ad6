//! A tile set in the format of the Tiled map editor, with a corner Wang set for its terrain brush.

use std::path::Path;

use super::TileSetOutput;
use super::files::Terrain;

/// The atlas is the `image`, which lies in the same folder.
pub fn tsx(set: &TileSetOutput, image: &Path) -> String {
    let ((tile_width, tile_height), (width, height)) = (set.tile_size, set.atlas.main().sides());
    let (count, columns) = (set.corners.len(), set.columns());
    let gaps = match set.padding {
        0 => String::new(),
        padding => format!(r#" spacing="{}" margin="{padding}""#, 2 * padding),
    };
    let name = escaped(&image.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy());
    let image = escaped(&image.file_name().unwrap_or_default().to_string_lossy());
    // Tiled takes what stands before a colon for the scheme of a URL.
    let image = if image.contains(':') { format!("./{image}") } else { image };
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(),
        format!(
            r#"<tileset version="1.8" name="{name}" tilewidth="{tile_width}" tileheight="{tile_height}"{gaps} tilecount="{count}" columns="{columns}">"#
        ),
        format!(r#" <image source="{image}" width="{width}" height="{height}"/>"#),
        " <wangsets>".into(),
        r#"  <wangset name="Terrains" type="corner" tile="-1">"#.to_owned(),
    ];
    for Terrain { name, colour, tile } in set.terrains() {
        let (name, [red, green, blue]) = (escaped(&name), colour.map(|value| (255.0 * value).round() as u8));
        lines.push(format!(r##"   <wangcolor name="{name}" color="#{red:02x}{green:02x}{blue:02x}" tile="{tile}" probability="1"/>"##));
    }
    // Edges and corners alternate, clockwise from the top, and colours count from one.
    for (tile, corners) in set.corners.iter().enumerate() {
        let [top_left, top_right, bottom_right, bottom_left] = corners.map(|source| source + 1);
        lines.push(format!(r#"   <wangtile tileid="{tile}" wangid="0,{top_right},0,{bottom_right},0,{bottom_left},0,{top_left}"/>"#));
    }
    lines.join("\n") + "\n  </wangset>\n </wangsets>\n</tileset>\n"
}

/// For an attribute. XML cannot hold control characters at all.
fn escaped(text: &str) -> String {
    let plain = text.replace(char::is_control, " ");
    plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
