import inspect
import logging
import subprocess
import sys
from pathlib import Path

import motex
import numpy as np
import pytest
from PIL import Image

TEXTURES = Path(__file__).parents[2] / "textures"
ICE, CLAY = (
    np.asarray(Image.open(TEXTURES / f"{name}.png").convert("RGB"))[:64, :80] for name in ("ice", "clay")
)
HOLE = np.pad(np.ones((20, 20), bool), ((22, 22), (30, 30)))


@pytest.fixture
def command(tmp_path):
    for name, pixels in {"ice": ICE, "clay": CLAY, "hole": HOLE}.items():
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")

    def run(line):
        script = Path(sys.executable).with_name("motex")
        subprocess.run([script, *line.split(), "--backend", "cpu", "-o", "out.png"], cwd=tmp_path, check=True)
        return np.asarray(Image.open(tmp_path / "out.png"))

    return run


@pytest.mark.parametrize(
    ("function", "arguments", "options", "line"),
    [
        (
            motex.blend,
            ([ICE, CLAY], [1, 3]),
            {"size": (40, 56), "seed": 2},
            "blend ice.png clay.png --weights 1,3 --size 56x40 --seed 2",
        ),
        (
            motex.blend,
            ([ICE, CLAY],),
            {"masks": [HOLE], "keep": 0},
            "blend ice.png clay.png --masks hole.png --keep ice.png",
        ),
        (
            motex.blend,
            ([ICE, CLAY],),
            {"mix": "cover", "softness": 0.5},
            "blend ice.png clay.png --mix cover --softness 0.5",
        ),
        (
            motex.blend,
            ([ICE],),
            {"method": "patches", "quality": "draft"},
            "blend ice.png --method patches --quality draft",
        ),
        (
            motex.blend,
            ([ICE, CLAY],),
            {
                "mix": "cover",
                "lie": "snow",
                "thickness": [None, 0.1],
                "rotate": [90, "auto"],
                "pieces": "off",
            },
            "blend ice.png clay.png --mix cover --lie snow --thickness -,0.1 --rotate 90,auto --pieces off",
        ),
        (motex.tile, (ICE,), {"even": True}, "tile ice.png --even"),
        (
            motex.blend,
            ([ICE, CLAY],),
            {
                "scale": [1, 1.5],
                "avoid": [HOLE, None],
                "wrap": "x",
                "vary": "flip",
                "gradient": "vertical",
                "tint": [None, "#80ff40"],
            },
            "blend ice.png clay.png --scale 1,1.5 --avoid hole.png,- --wrap x --vary flip --gradient vertical --tint -,80ff40",
        ),
        (
            motex.tile,
            (ICE,),
            {"corners": [(9, 2), (70, 4), (79, 60), (1, 63)], "grey": False},
            "tile ice.png --corners 9,2,70,4,79,60,1,63",
        ),
        (motex.fill, (ICE, HOLE), {"sources": [CLAY]}, "fill ice.png --hole hole.png --from clay.png"),
    ],
)
def test_results_are_the_commands(command, function, arguments, options, line):
    result = function(*arguments, **options, backend="cpu")
    assert result.dtype == np.uint8
    np.testing.assert_array_equal(result, command(line))


def test_layers_mix_again():
    layers = motex.layers([ICE, TEXTURES / "clay.png"], size=48, backend="cpu")
    np.testing.assert_array_equal(
        layers.mix(), motex.blend([ICE, TEXTURES / "clay.png"], size=48, backend="cpu")
    )
    assert layers.mix([1, 0]).mean() == pytest.approx(ICE.mean(), abs=1)
    assert 0 < layers.alignment < 1


def test_any_type_order_and_stride():
    def filled(image):
        return motex.fill(image, HOLE, backend="cpu")

    expected = filled(ICE)
    for same in (
        np.asfortranarray(ICE),
        ICE[::-1].copy()[::-1],
        ICE.astype(">i4"),
        ICE.tolist(),
        Image.fromarray(ICE),
    ):
        np.testing.assert_array_equal(filled(same), expected)
    for image in (
        ICE.astype(np.uint16) * 257,
        ICE.astype(np.float32) / 255,
        ICE * 0.5 - 9,
        ICE[..., 0],
        ICE[..., :1],
    ):
        result = filled(image)
        assert (result.dtype, result.shape) == (image.dtype, image.shape)
        np.testing.assert_array_equal(result[~HOLE], image[~HOLE])
        assert result[HOLE].mean() == pytest.approx(image[HOLE].mean(), rel=0.25)


@pytest.mark.parametrize(
    ("sources", "options", "kind", "words"),
    [
        ([ICE, CLAY], {"weights": [1]}, ValueError, "one weight per source"),
        ([ICE[:8]], {}, ValueError, "too small"),
        ([ICE * np.nan], {}, ValueError, "finite"),
        ([ICE.transpose(2, 0, 1)], {}, ValueError, "shape"),
        ([ICE * 1j], {}, TypeError, "real numbers"),
        ([ICE], {"mix": "paste"}, ValueError, "average, cover"),
        (["nothing.png"], {}, OSError, "cannot read nothing.png"),
    ],
)
def test_bad_input_is_explained(sources, options, kind, words):
    with pytest.raises(kind, match=words):
        motex.blend(sources, **options)


def test_notes_are_logged(caplog):
    with caplog.at_level(logging.INFO, "motex"):
        motex.tile(motex.blend([ICE], backend="cpu"), backend="cpu")
    assert "tiles already" in caplog.text


@pytest.mark.parametrize(
    "job",
    [
        "motex.blend([rng.random((64, 64, 3))] * 4, size=3000, quality='best', backend='cpu')",
        "motex.plan(rng.random((3, 40000, 8)), rng.random((3, 40000)))",
    ],
)
def test_other_threads_run_and_an_interrupt_stops_the_work(job):
    # The timer needs the GIL to interrupt the job, and afterwards no thread may still be busy.
    script = f"""
import signal, threading, time, numpy, motex
rng = numpy.random.default_rng(0)
# A background job inherits an ignored interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    {job}
except KeyboardInterrupt:
    for _ in range(60):
        before = time.process_time()
        time.sleep(0.3)
        if time.process_time() - before < 0.03:
            print("stopped")
            break
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "stopped"


def test_the_command_has_its_exit_status():
    failed = subprocess.run(
        [sys.executable, "-m", "motex", "blend"], capture_output=True, text=True, check=False
    )
    assert failed.returncode == 2
    assert "Usage: motex blend" in failed.stderr


def test_the_note_that_a_source_was_rescaled_is_logged(caplog):
    walls = [TEXTURES.parent / "patterns" / f"{name}.png" for name in ("running-bond", "cobbles")]
    with caplog.at_level("INFO", "motex"):
        motex.blend(walls, source_size=256, backend="cpu")
    assert "the others' size" in caplog.text


def test_keywords_show_their_defaults_and_unknown_ones_are_refused():
    assert inspect.signature(motex.blend).parameters["softness"].default == 0.15
    with pytest.raises(TypeError, match="softness"):
        motex.tile(ICE, softness=0.5)


def test_pillows_premultiplied_modes_are_read_as_their_colours():
    pixels = np.random.default_rng(0).integers(100, 200, (32, 32, 4), np.uint8)
    image = Image.fromarray(pixels).convert("RGBa")
    assert np.abs(motex.blend([image], keep=0).astype(int) - pixels).max() <= 3
