//! Helpers that the tests and the benchmarks share. Each uses only some.
#![allow(dead_code)]

pub mod browser;
pub mod drawing;
pub mod quality;
pub mod shapes;
pub mod site;
pub mod studio;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use image::Rgb32FImage;
use libtest_mimic::Trial;
use motex::{Backend, Depth, Settings, Texture};
use serde_json::Value;

pub const NAMES: [&str; 4] = ["bricks", "clay", "ice", "leaves"];
pub const PATTERNS: [&str; 3] = ["cobbles", "herringbone", "running-bond"];
pub const MOTEX: &str = env!("CARGO_BIN_EXE_motex");

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn sample_path(name: &str) -> PathBuf {
    repository(&format!("textures/{name}.png"))
}

pub fn sample(name: &str) -> Texture {
    Texture::open(sample_path(name)).unwrap()
}

pub fn cpu() -> Settings {
    Settings::new().backend(Backend::Cpu)
}

pub fn mask(width: u32, height: u32, is_white: impl Fn(u32, u32) -> bool) -> Texture {
    let samples = (0..width * height).map(|at| f32::from(is_white(at % width, at / width))).collect();
    Texture::new(width, height, 1, samples, Depth::Eight).unwrap()
}

pub fn pattern(name: &str) -> Texture {
    Texture::open(repository(&format!("patterns/{name}.png"))).unwrap()
}

/// Decoded by `image` alone.
pub fn load(path: impl AsRef<Path>) -> Rgb32FImage {
    image::open(path.as_ref())
        .unwrap_or_else(|cause| panic!("{}: {cause}", path.as_ref().display()))
        .to_rgb32f()
}

pub fn to_image(texture: &Texture) -> Rgb32FImage {
    image::load_from_memory(&texture.encode("a.png").unwrap()).unwrap().to_rgb32f()
}

pub fn to_texture(image: &Rgb32FImage) -> Texture {
    Texture::new(image.width(), image.height(), 3, image.to_vec(), Depth::Eight).unwrap()
}

pub fn crop(image: &Rgb32FImage, left: u32, top: u32, width: u32, height: u32) -> Rgb32FImage {
    image::imageops::crop_imm(image, left, top, width, height).to_image()
}

/// Writes `stem_color.png` and five more maps, which follow the colour's brightness.
pub fn write_material(stem: &Path, colour: &Rgb32FImage) {
    let (width, height) = colour.dimensions();
    let level = |x: u32, y: u32| colour[(x % width, y % height)].0.iter().sum::<f32>() / 3.0;
    let save = |map: &str, pixel: &dyn Fn(u32, u32) -> [f32; 3]| {
        let image = image::DynamicImage::from(Rgb32FImage::from_fn(width, height, |x, y| pixel(x, y).into()));
        image.to_rgb8().save(format!("{}_{map}.png", stem.display())).unwrap();
    };
    save("color", &|x, y| colour[(x, y)].0);
    save("height", &|x, y| [level(x, y); 3]);
    save("roughness", &|x, y| [1.0 - 0.8 * level(x, y); 3]);
    save("ao", &|x, y| [level(x, y).sqrt(); 3]);
    save("metalness", &|x, y| [level(x, y).powi(3); 3]);
    save("nor_gl", &|x, y| {
        let [across, up] =
            [level(x, y) - level(x + 1, y), level(x, y + 1) - level(x, y)].map(|slope| 3.0 * slope);
        [across, up, 1.0].map(|part| 0.5 + 0.5 * part / across.hypot(up).hypot(1.0))
    });
}

/// A test that needs something which may be missing. It is then ignored, but not under `MOTEX_REQUIRE_ALL`.
pub fn trial(name: &str, can_run: bool, test: impl FnOnce() + Send + 'static) -> Trial {
    let trial = Trial::test(name, move || {
        assert!(can_run, "this machine lacks the GPU adapter or the program that the test needs");
        test();
        Ok(())
    });
    trial.with_ignored_flag(!can_run && std::env::var_os("MOTEX_REQUIRE_ALL").is_none())
}

/// A scratch folder to run the binary in. It starts with 64×64 crops of the samples, as `bricks.png` and so on.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for name in NAMES {
            image::open(sample_path(name))
                .unwrap()
                .crop_imm(0, 0, 64, 64)
                .save(desk.path(&format!("{name}.png")))
                .unwrap();
        }
        desk
    }

    /// Also with all that this folder of the fixtures holds.
    pub fn with(fixtures: &str) -> Self {
        let (desk, root) = (Self::new(), repository("tests/fixtures").join(fixtures));
        let mut folders = vec![root.clone()];
        while let Some(folder) = folders.pop() {
            for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                match std::fs::read(&path) {
                    Ok(bytes) => desk.write(path.strip_prefix(&root).unwrap().to_str().unwrap(), bytes),
                    Err(_) => folders.push(path),
                }
            }
        }
        desk
    }

    /// Creates the folder of the path.
    pub fn path(&self, name: &str) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// A folder with this sample as its colour, and maps that are made from that.
    pub fn material(&self, name: &str, sample: &str) {
        write_material(&self.path(&format!("{name}/{name}")), &self.image(&format!("{sample}.png")));
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn image(&self, name: &str) -> Rgb32FImage {
        load(self.path(name))
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path().join(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs on the CPU unless the line says otherwise, so that results do not depend on the machine.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(MOTEX);
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        if ["blend", "grid", "morph", "tile", "fill", "studio", "render"]
            .iter()
            .any(|name| line.starts_with(name))
            && !line.contains("--backend")
        {
            command.args(["--backend", "cpu"]);
        }
        command
    }

    /// Runs a command that must succeed, and returns its JSON with standard error added as `notes`.
    pub fn run(&self, line: &str) -> Value {
        succeeded(self.command(line).arg("--json").output().unwrap())
    }

    /// Runs a command that must fail with this status, say all of these words, and write nothing.
    pub fn refuse(&self, line: &str, status: i32, words: &[&str]) {
        let before = self.list("");
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{line}: {message}");
        assert!(words.iter().all(|word| message.contains(word)), "{line}: expected {words:?} in {message}");
        assert_eq!(self.list(""), before, "{line}");
    }
}

pub fn succeeded(output: Output) -> Value {
    let notes = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{notes}");
    let mut report: Value = serde_json::from_slice(&output.stdout).unwrap();
    report["notes"] = notes.into();
    report
}

pub fn noted(report: &Value, words: &str) -> bool {
    report["notes"].as_str().unwrap().contains(words)
}

/// The limit only keeps a broken test from hanging. `MOTEX_PATIENCE` changes it, in seconds.
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let seconds = std::env::var("MOTEX_PATIENCE").map_or(180, |seconds| seconds.parse().unwrap());
    let start = std::time::Instant::now();
    while !is_so() {
        assert!(start.elapsed().as_secs() < seconds, "gave up waiting until {what}");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}
