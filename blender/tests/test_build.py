import runpy
import zipfile
from pathlib import Path

import pytest
import tomllib

BUILD = runpy.run_path(str(Path(__file__).parents[1] / "build.py"))["build"]


@pytest.mark.parametrize(
    ("tag", "platform"),
    [
        ("manylinux_2_28_x86_64", "linux-x64"),
        ("linux_x86_64", "linux-x64"),
        ("win_arm64", "windows-arm64"),
        ("macosx_11_0_arm64", "macos-arm64"),
    ],
)
def test_a_wheel_is_wrapped_for_its_platform_and_for_blenders_python(tmp_path, tag, platform):
    wheel = tmp_path / f"motex-0.1.0-cp310-abi3-{tag}.whl"
    wheel.touch()
    with zipfile.ZipFile(BUILD(wheel, tmp_path)) as archive:
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
        assert manifest["platforms"] == [platform] and "-cp311-abi3-" in manifest["wheels"][0]
        assert manifest["wheels"][0].removeprefix("./") in archive.namelist()
