import subprocess
import sys
from pathlib import Path

import motex
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]
MOSS, ROCK = (ROOT / "tests/fixtures/reports/materials" / name for name in ("plain", "packed"))
ICE, CLAY = (ROOT / "textures" / name for name in ("ice.png", "clay.png"))
SMALL = {"source_size": 64, "size": (48, 64), "backend": "cpu"}


def test_a_project_is_its_blend_and_the_command_renders_it(tmp_path):
    settings = {**SMALL, "mix": "cover", "lie": [None, "moss"], "seed": 3}
    project = motex.Project([ICE, CLAY], [2, 1], **settings)
    assert project.size == (48, 64) and project.job["seed"] == 3
    assert np.array_equal(project.render(), motex.blend([ICE, CLAY], [2, 1], **settings))

    project.save(tmp_path / "work.motex")
    words = [
        "render",
        "work.motex",
        "-o",
        "out.png",
        "--weights",
        "1,1",
        "--size",
        "128x96",
        "--backend",
        "cpu",
    ]
    subprocess.run([Path(sys.executable).with_name("motex"), *words], cwd=tmp_path, check=True)
    changed = motex.Project.open(tmp_path / "work.motex").changed([1, 1], backend="cpu")
    assert np.array_equal(changed.render((96, 128)), np.asarray(Image.open(tmp_path / "out.png")))


def test_materials_come_back_whole(tmp_path):
    blend = motex.blend([MOSS, ROCK], backend="cpu")
    motex.Project([MOSS, ROCK], backend="cpu").save(tmp_path / "work.motex")
    project = motex.Project.open(tmp_path / "work.motex").changed(backend="cpu")
    assert project.changed(brightness=0.5).render() != blend
    assert project.render() == blend


def test_an_old_project_opens_and_bad_ones_are_refused(tmp_path):
    old = ROOT / "tests/fixtures/release-3/walls"
    picture = motex.Project.open(old.with_suffix(".motex")).render().astype(int)
    assert np.abs(picture - np.asarray(Image.open(old.with_suffix(".png")))).max() <= 2
    with pytest.raises(ValueError, match="not a motex project"):
        motex.Project.open(ICE)
    project = motex.Project([ICE], **SMALL)
    with pytest.raises(ValueError, match=r"\.motex"):
        project.save(tmp_path / "work.png")
    with pytest.raises(TypeError, match="mix"):
        project.changed(mix="cover")
