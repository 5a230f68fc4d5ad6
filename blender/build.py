"""Makes the extension's zip around a wheel: `python blender/build.py dist/motex-*.whl dist`."""

import re
import sys
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
# From the end of a wheel's name to Blender's word for its platform.
PLATFORMS = {
    r"linux.*x86_64": "linux-x64",
    r"linux.*aarch64": "linux-arm64",
    r"win_amd64": "windows-x64",
    r"win_arm64": "windows-arm64",
    r"macosx.*arm64": "macos-arm64",
    r"macosx.*x86_64": "macos-x64",
}


def build(wheel: Path, folder: Path) -> Path:
    platform = next((name for tag, name in PLATFORMS.items() if re.search(tag, wheel.name)), None)
    if platform is None or "musllinux" in wheel.name:
        sys.exit(f"{wheel}: Blender takes no wheel with this tag; build it with maturin build --release")
    manifest = (HERE / "motex_blender/blender_manifest.toml").read_text()
    # Blender 4.3.0 takes only a wheel that names its own Python, though the stable ABI serves every later one.
    name = wheel.name.replace("-cp310-abi3-", "-cp311-abi3-")
    lines = f'platforms = ["{platform}"]\nwheels = ["./wheels/{name}"]'
    path = folder / f"motex-{wheel.name.split('-')[1]}-blender-{platform}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", re.sub(r"(?m)^# .*", lines, manifest))
        archive.write(wheel, f"wheels/{name}")
        for file in [*sorted(HERE.glob("motex_blender/*.py")), *sorted(HERE.parent.glob("LICENSE-*"))]:
            archive.write(file, file.name)
    return path


if __name__ == "__main__":
    print(build(Path(sys.argv[1]), Path(sys.argv[2])))
