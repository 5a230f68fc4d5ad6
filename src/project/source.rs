//! The files that a project holds: its sources, and other images.

use std::io::Cursor;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use bytes::Bytes;

use super::recipe::LONGEST_NAME;
use crate::memo::lock;
use crate::synthesis::Reuse;
use crate::texture::{MapOrigins, Package, read_file};
use crate::{Depth, Map, Material, Result, Texture};

const THUMBNAIL_SIDE: u32 = 128;

/// The bytes of an image file, with its pixels.
#[derive(Clone)]
pub struct ImageFile {
    pub bytes: Bytes,
    pub texture: Texture,
}

impl PartialEq for ImageFile {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(&self.bytes[..], &other.bytes[..]) || self.bytes == other.bytes
    }
}

impl ImageFile {
    /// Masks are data, and a layout is a picture.
    pub fn decode(bytes: Bytes, name: &str, is_data: bool) -> Result<Self> {
        let texture =
            if is_data { Texture::decode_data(&bytes, name) } else { Texture::decode(&bytes, name) };
        Ok(Self { texture: texture?, bytes })
    }

    /// The `known` file, if it holds this texture.
    pub fn of(texture: &Texture, known: Option<&Self>, is_data: bool) -> Result<Self> {
        match known.filter(|known| known.texture == *texture) {
            Some(known) => Ok(known.clone()),
            None => Self::decode(losslessly(texture)?, "an image", is_data),
        }
    }
}

fn losslessly(texture: &Texture) -> Result<Bytes> {
    texture.encode(if texture.depth() == Depth::Float { "image.exr" } else { "image.png" }).map(Bytes::from)
}

/// A source as it arrives, and as a project holds it.
#[derive(Clone)]
pub struct SourceFile {
    /// Only ever text: nothing is read or written under it.
    pub name: String,
    /// Whether it came under another.
    pub is_renamed: bool,
    /// An image file, or a zip archive of a material's maps.
    pub bytes: Bytes,
    pub is_material: bool,
    /// Which file gives which map, once a material has been read.
    pub origins: Option<MapOrigins>,
    /// As it was named on the command line.
    pub path: Option<String>,
}

pub struct Decoded {
    pub material: Material,
    pub notes: Vec<String>,
    pub origins: Option<MapOrigins>,
}

impl SourceFile {
    pub fn image(name: String, bytes: Bytes) -> Self {
        let plain = |c: char| if c.is_control() || ['/', '\\'].contains(&c) { '_' } else { c };
        let plain: String = name.chars().take(LONGEST_NAME).map(plain).collect();
        Self { is_renamed: plain != name, name: plain, bytes, is_material: false, origins: None, path: None }
    }

    pub fn material(name: String, archive: Bytes) -> Self {
        Self { is_material: true, ..Self::image(name, archive) }
    }

    /// An image, or a material's folder or archive.
    pub fn read(path: &Path, is_material: bool) -> Result<Self> {
        let whole = std::path::absolute(path).unwrap_or(path.into());
        let name = whole.file_name().unwrap_or_default().to_string_lossy().into();
        let bytes = if is_material { Package::open(path)?.repacked()? } else { read_file(path)? };
        Ok(Self { is_material, path: Some(path.to_string_lossy().into()), ..Self::image(name, bytes.into()) })
    }

    pub fn of(material: &Material, name: String) -> Result<Self> {
        if material.maps().all(|(map, _)| map == Map::Colour) {
            return Ok(Self::image(name, losslessly(material.main())?));
        }
        let (archive, origins) = material.archived()?;
        Ok(Self { origins: Some(origins), ..Self::material(name, archive.into()) })
    }

    pub fn decode(&self) -> Result<Decoded> {
        if !self.is_material {
            let (texture, notes) = Texture::decode_noting(&self.bytes, &self.name)?;
            return Ok(Decoded { material: texture.into(), notes, origins: None });
        }
        let package = Package::of_archive(Path::new(&self.name), Cursor::new(self.bytes.clone()))?;
        let unpacked = Material::unpack(package, self.origins.as_ref())?;
        Ok(Decoded {
            material: unpacked.material,
            notes: unpacked.listing.notes,
            origins: Some(unpacked.origins),
        })
    }
}

pub struct Source {
    pub id: u32,
    pub file: SourceFile,
    pub sides: [u32; 2],
    /// On how it was read.
    pub notes: Vec<String>,
    pub maps: Vec<String>,
    /// None while it is not in use.
    decoded: Mutex<Option<Material>>,
    has_pattern: OnceLock<bool>,
}

impl Source {
    pub fn new(id: u32, file: SourceFile) -> Result<Self> {
        let Decoded { material, notes, origins } = file.decode()?;
        Ok(Self {
            id,
            file: SourceFile { origins, ..file },
            sides: material.main().sides().into(),
            notes,
            maps: material.maps().map(|(map, _)| material.name_of(map).into()).collect(),
            decoded: Mutex::new(Some(material)),
            has_pattern: OnceLock::new(),
        })
    }

    pub fn material(&self) -> Result<Material> {
        let known = lock(&self.decoded).clone();
        let material = known.map_or_else(|| self.file.decode().map(|decoded| decoded.material), Ok)?;
        Ok(lock(&self.decoded).insert(material).clone())
    }

    /// As a PNG file.
    pub fn thumbnail(&self) -> Result<Bytes> {
        let side = THUMBNAIL_SIDE.min(self.sides[0]).min(self.sides[1]);
        Ok(self.material()?.main().with_shorter_side(side)?.encode("thumbnail.png")?.into())
    }

    /// They are decoded again when they are needed.
    pub fn free_pixels(&self) {
        *lock(&self.decoded) = None;
    }

    /// Whether it has joints, a lattice or courses.
    pub fn has_pattern(&self, reuse: &Reuse) -> bool {
        *self
            .has_pattern
            .get_or_init(|| self.material().is_ok_and(|material| reuse.kind_of(material).has_pattern()))
    }
}
