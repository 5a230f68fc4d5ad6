//! A tile set as a Godot 4 `TileSet` resource, with one terrain set that matches corners.

use std::path::Path;

use super::TileSetOutput;

/// Clockwise from the top left, as a tile's corners are.
const PEERING_BITS: [&str; 4] = ["top_left", "top_right", "bottom_right", "bottom_left"];
/// `TileSet.TERRAIN_MODE_MATCH_CORNERS`
const MATCH_CORNERS: u8 = 1;

/// The atlas is the `image`, which lies in the same folder.
pub fn tres(set: &TileSetOutput, image: &Path) -> String {
    let ((width, height), padding) = (set.tile_size, set.padding);
    let image = quoted(&format!("./{}", image.file_name().unwrap_or_default().to_string_lossy()));
    let mut lines = vec![
        "[gd_resource type=\"TileSet\" load_steps=3 format=3]\n".into(),
        format!("[ext_resource type=\"Texture2D\" path={image} id=\"1\"]\n"),
        "[sub_resource type=\"TileSetAtlasSource\" id=\"atlas\"]".into(),
        "texture = ExtResource(\"1\")".into(),
        format!("margins = Vector2i({padding}, {padding})"),
        format!("separation = Vector2i({0}, {0})", 2 * padding),
        format!("texture_region_size = Vector2i({width}, {height})"),
    ];
    for (tile, corners) in set.corners.iter().enumerate() {
        let key = format!("{}:{}/0", tile % set.columns(), tile / set.columns());
        // Godot paints a cell only with tiles whose centre has the brush's terrain.
        let count = |source: &&usize| (corners.iter().filter(|corner| corner == source).count(), **source);
        let centre = corners.iter().max_by_key(count).unwrap_or(&0);
        lines.extend([
            format!("{key} = 0"),
            format!("{key}/terrain_set = 0"),
            format!("{key}/terrain = {centre}"),
        ]);
        let bits = PEERING_BITS.iter().zip(corners);
        lines.extend(bits.map(|(bit, source)| format!("{key}/terrains_peering_bit/{bit}_corner = {source}")));
    }
    lines.push(format!("\n[resource]\ntile_size = Vector2i({width}, {height})"));
    lines.push(format!("terrain_set_0/mode = {MATCH_CORNERS}"));
    for (index, terrain) in set.terrains().iter().enumerate() {
        let [red, green, blue] = terrain.colour;
        lines.push(format!("terrain_set_0/terrain_{index}/name = {}", quoted(&terrain.name)));
        lines
            .push(format!("terrain_set_0/terrain_{index}/color = Color({red:.3}, {green:.3}, {blue:.3}, 1)"));
    }
    lines.join("\n") + "\nsources/0 = SubResource(\"atlas\")\n"
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\""))
}
