//! Files as other programs write them.

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage};
use image::{Rgb, Rgb32FImage};
use motex::{Depth, Texture};
use tiff::decoder::Decoder;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::common::{Desk, noted, repository};

fn mean(texture: &Texture) -> Vec<f32> {
    let (count, samples) = (texture.channels(), texture.samples());
    (0..count)
        .map(|c| samples.iter().skip(c).step_by(count).sum::<f32>() * count as f32 / samples.len() as f32)
        .collect()
}

fn assert_near(name: &str, texture: &Texture, wanted: &[f32]) {
    let found = mean(texture);
    assert!(
        found.len() == wanted.len()
            && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.025 * b.abs().max(1.0)),
        "{name}: {found:?}"
    );
}

#[test]
fn the_odd_files_have_their_right_values() {
    let path = |name: &str| repository("tests/fixtures/odd-files/formats").join(name);
    let (rgb, rgba) = (&[0.8, 0.4, 0.2][..], &[0.8, 0.4, 0.2, 0.5][..]);
    for (names, wanted) in [
        ("rgb.png jpeg.tif pal.tif noattr.tga half.tif layer.exr", rgb),
        ("rgba.png assoc.tif", rgba),
        ("greya.tif", &[0.8, 0.5]),
        // It stores 0.8, which is the grey times its alpha.
        ("YA.exr", &[1.6, 0.5]),
        ("i16.tif", &[2400.0]),
        // By sRGB's curve, and by the published matrix from ACEScg.
        ("gama1.png", &[0.906, 0.665, 0.485]),
        ("acescg.exr", &[1.099, 0.350, 0.160]),
    ] {
        names.split(' ').for_each(|name| assert_near(name, &Texture::open(path(name)).unwrap(), wanted));
    }
    for name in ["gama1.png", "acescg.exr"] {
        assert_near(name, &Texture::open_data(path(name)).unwrap(), rgb);
    }
}

#[test]
fn tiff_may_be_big_turned_and_of_any_sample_type() {
    macro_rules! read_back {
        ($encoder:ident, $kind:ident, $pixel:expr, $orientation:expr) => {{
            let mut bytes = std::io::Cursor::new(Vec::new());
            let mut encoder = TiffEncoder::$encoder(&mut bytes).unwrap();
            let mut image = encoder.new_image::<colortype::$kind>(24, 16).unwrap();
            image.encoder().write_tag(Tag::Orientation, $orientation as u16).unwrap();
            image.write_data(&$pixel.repeat(24 * 16)).unwrap();
            Texture::decode(bytes.get_ref(), "a.tif").unwrap()
        }};
    }
    assert_near("big", &read_back!(new_big, RGB16, [0u16, 32768, 65535], 1), &[0.0, 0.5, 1.0]);
    assert_near("u32", &read_back!(new, Gray32, [1u32 << 30], 1), &[0.25]);
    assert_near("i32", &read_back!(new, GrayI32, [-420i32], 1), &[-420.0]);
    assert_near("f64", &read_back!(new_big, RGB64Float, [0.5f64, 2.0, -1.0], 1), &[0.5, 2.0, -1.0]);
    assert_near("inks", &read_back!(new, CMYK16, [0u16, 65535, 0, 32768], 1), &[0.5, 0.0, 0.5]);
    assert_eq!(read_back!(new, Gray32Float, [1f32], 6).width(), 16);
}

#[test]
fn tiff_may_be_packed_in_any_way() {
    let (folder, mut count) = (repository("tests/fixtures/tiff"), 0);
    let plain = Texture::open(folder.join("plain.png")).unwrap();
    for path in motex::list_images(&folder).unwrap().images {
        let (found, bytes) = (Texture::open(&path).unwrap(), std::fs::read(&path).unwrap());
        assert_eq!(found.samples().len(), plain.samples().len());
        assert!(found.samples().iter().zip(plain.samples()).all(|(a, b)| (a - b).abs() < 1e-3), "{path:?}");
        assert!(Texture::decode(&bytes[..bytes.len() / 2], "cut").is_err());
        count += 1;
    }
    assert_eq!(count, 7);
}

#[test]
fn tiff_that_motex_writes_names_its_alpha() {
    for depth in [Depth::Eight, Depth::Sixteen, Depth::Float] {
        let bytes = Texture::new(17, 17, 4, [0.2, 0.4, 0.6, 0.8].repeat(289), depth)
            .unwrap()
            .encode("a.tif")
            .unwrap();
        assert_eq!(
            Decoder::new(std::io::Cursor::new(&bytes)).unwrap().get_tag_u16_vec(Tag::ExtraSamples).unwrap(),
            [2]
        );
        assert!((image::load_from_memory(&bytes).unwrap().to_rgba32f()[(16, 16)][3] - 0.8).abs() < 1e-3);
    }
}

#[test]
fn bmp_that_motex_writes_states_its_whole_length() {
    let bytes = Texture::new(17, 17, 1, vec![0.5; 289], Depth::Eight).unwrap().encode("a.bmp").unwrap();
    assert_eq!(bytes[2..6], (bytes.len() as u32).to_le_bytes());
}

#[test]
fn hdr_may_have_any_header() {
    let image = Rgb32FImage::from_fn(20, 16, |x, y| Rgb([1.0 + x as f32, 1.0 + y as f32, 4.0]));
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write_to(&mut bytes, image::ImageFormat::Hdr).unwrap();
    let pixels =
        &bytes.get_ref()[bytes.get_ref().windows(6).position(|part| part == b"+X 20\n").unwrap() + 6..];
    for (header, width, first) in [
        ("#?RGBE\n# a remark\nGAMMA=1\nFORMAT=32-bit_rle_rgbe\n\n-Y 16 +X 20\n", 20, [1.0, 1.0]),
        ("#?RADIANCE\n\n+Y 16 -X 20\n", 20, [20.0, 16.0]),
        ("#?RADIANCE\n\n-X 16 -Y 20\n", 16, [1.0, 16.0]),
    ] {
        let texture = Texture::decode(&[header.as_bytes(), pixels].concat(), "a.hdr").unwrap();
        assert_eq!((texture.width(), &texture.samples()[..2]), (width, &first[..]), "{header}");
    }
}

#[test]
fn exr_may_have_any_channels_and_a_note_names_those_taken() {
    let desk = Desk::new();
    let channels = [
        ("View.AO.R", 9.0),
        ("View.Combined.R", 0.25),
        ("View.Combined.G", 0.5),
        ("View.Combined.B", 2.0),
        ("View.Depth.Z", 7.0),
    ];
    let list =
        channels.into_iter().map(|(name, value)| AnyChannel::new(name, FlatSamples::F32(vec![value; 256])));
    Image::from_channels((16, 16), AnyChannels::sort(list.collect()))
        .write()
        .to_file(desk.path("passes.exr"))
        .unwrap();
    assert!(noted(&desk.run("blend passes.exr -o out.exr"), "took View.Combined.R"));
    assert_near("passes", &Texture::open(desk.path("out.exr")).unwrap(), &[0.25, 0.5, 2.0]);
}

#[test]
fn a_valid_file_that_cannot_be_read_is_not_called_damaged() {
    let desk = Desk::new();
    let mut arithmetic = std::fs::read(repository("tests/fixtures/saved-as/progressive.jpg")).unwrap();
    let frame = arithmetic.windows(2).position(|marker| marker == [0xFF, 0xC2]).unwrap();
    arithmetic[frame + 1] = 0xCA;
    desk.write("a.jpg", arithmetic);
    desk.refuse(
        "blend a.jpg -o o.png",
        1,
        &["a.jpg", "does not read lossless or arithmetic JPEG", "save it as PNG"],
    );
}
