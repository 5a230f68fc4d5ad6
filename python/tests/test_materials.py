import io
import pydoc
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


def command(folder, *words):
    script = Path(sys.executable).with_name("motex")
    subprocess.run([script, *words, "--backend", "cpu", "--quiet"], cwd=folder, check=True)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def shown(thing):
    return Image.open(io.BytesIO(thing._repr_png_()))


@pytest.mark.parametrize("export", [None, "gltf", "unreal", "unity", "terrain3d"])
def test_a_blend_of_materials_is_the_commands(tmp_path, export):
    blend = motex.blend([motex.Material.open(MOSS), ROCK], [1, 3], mix="cover", size=64, backend="cpu")
    assert len(blend.save(tmp_path / "python/out", export)) > 1
    flags = ["--weights", "1,3", "--mix", "cover", "--size", "64"] + (["--export", export] if export else [])
    command(tmp_path, "blend", "--materials", MOSS, ROCK, "-o", "out", *flags)
    assert contents(tmp_path / "python/out") == contents(tmp_path / "out")


def test_maps_are_arrays_both_ways():
    moss = motex.Material.open(MOSS)
    assert list(moss) == ["color", "height", "normal", "roughness"]
    np.testing.assert_array_equal(moss["height"], Image.open(MOSS / "moss_height.png"))
    again = motex.Material(moss, metalness=np.zeros((1, 1)))
    assert again["metalness"].shape == (128, 128) and again != moss and motex.Material(moss) == moss
    assert shown(moss).size == (128, 128)
    with pytest.raises(ValueError, match="color, height"):
        motex.Material(albedo=moss["color"])


def test_layers_tile_and_fill_give_materials():
    part = motex.Material({name: pixels[:90, :100] for name, pixels in motex.Material.open(MOSS).items()})
    hole = np.pad(np.ones((20, 20), bool), ((35, 35), (40, 40)))
    for result in (motex.tile(part, backend="cpu"), motex.fill(part, hole, backend="cpu")):
        assert list(result) == list(part) and 0.5 < np.mean(result["height"] == part["height"]) < 1
    layers = motex.layers([part, ICE], mix="cover", size=64, backend="cpu")
    assert layers.mix([1, 3]).size == (64, 64)
    np.testing.assert_allclose(layers.coverage([1, 3]).mean((0, 1)), [0.25, 0.75], atol=0.01)


def test_grids_tile_sets_and_morphs_are_the_commands(tmp_path):
    grid = motex.grid([ICE, CLAY], steps=3, size=32, backend="cpu")
    tiles = motex.tileset([ICE, CLAY], size=32, variants=2, backend="cpu")
    grid.save(tmp_path / "python/grid.png")
    tiles.save(tmp_path / "python/tiles")
    motex.morph([ICE, CLAY], tmp_path / "python/loop.gif", frames=4, size=32, backend="cpu")
    command(tmp_path, "grid", ICE, CLAY, "--steps", "3", "--size", "32", "-o", "grid.png")
    command(tmp_path, "tileset", ICE, CLAY, "--size", "32", "--variants", "2", "-o", "tiles")
    command(tmp_path, "morph", ICE, CLAY, "--frames", "4", "--size", "32", "-o", "loop.gif")
    for name in ("grid.png", "loop.gif", "tiles/tiles.tsx", "tiles/tiles_color.png"):
        assert (tmp_path / name).read_bytes() == (tmp_path / "python" / name).read_bytes(), name
    assert (
        shown(grid).size == grid.sheet.shape[1::-1]
        and shown(tiles).size == (384, 256)
        and len(tiles.corners) == 32
    )


def test_progress_rises_and_its_exception_stops_the_job():
    seen = []
    motex.blend([ICE, CLAY], backend="cpu", progress=seen.append)
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)

    def stop(done):
        if done > 0:
            raise InterruptedError(done)

    with pytest.raises(InterruptedError) as stopped:
        motex.blend([ICE, CLAY], size=2048, quality="best", backend="cpu", progress=stop)
    assert stopped.value.args[0] < 1


def test_the_module_reads_well():
    assert sorted(name for name in dir(motex) if not name.startswith("_")) == sorted(motex.__all__)
    text = pydoc.render_doc(motex, renderer=pydoc.plaintext)
    assert "sources: 'Sequence[Source]'" in text.replace("\n", " ") or "sources: Sequence[Source]" in text
    assert "numpy._typing" not in text


def test_a_photograph_becomes_the_commands_material_and_a_tile_set_of_it_is_exported(tmp_path):
    photo = ROOT / "textures/bricks.png"
    command = [sys.executable, "-m", "motex", "material", photo, "--backend", "cpu", "-o", tmp_path / "wall"]
    subprocess.run(command, check=True)
    made, written = motex.material(photo, backend="cpu"), motex.Material.open(tmp_path / "wall")
    assert list(made) == ["color", "height", "normal", "roughness", "occlusion"]
    assert all(np.array_equal(made[name], written[name]) for name in made)

    tiles = motex.tileset([photo], size=32, padding=2, estimate=True)
    assert tiles.atlas.size == (2 * 36, 4 * 36)
    assert {"T_set_N.png", "set.tres"} <= {file.name for file in tiles.save(tmp_path / "set", "unreal")}


def test_other_maps_are_carried_along_under_their_names():
    colour = np.random.default_rng(0).integers(0, 256, (48, 48, 3), np.uint8)
    result = motex.tile(motex.Material(color=colour, others={"coat": colour[..., 0]}))
    assert np.array_equal(result["coat"][16:32, 16:32], colour[16:32, 16:32, 0])
    for name in ("../coat", "normal"):
        with pytest.raises(ValueError, match="cannot be called"):
            motex.Material(color=colour, others={name: colour})
