"""Colour spaces. Their names depend on the OCIO configuration, so Blender is asked what each one does."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import bpy
import mathutils
import motex
import numpy as np
from numpy.typing import NDArray

Pixels: TypeAlias = NDArray[np.float32]

_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)
# Its dark patch tells sRGB's curve from a gamma of 2.2, and its coloured ones tell primaries apart.
_CHART = np.tile(
    np.array([[0.05] * 3, [0.9, 0.3, 0.2], [0.2, 0.8, 0.3], [0.3, 0.2, 0.7]], np.float32), (16, 4, 1)
)


def to_rec709(working: Pixels) -> Pixels:
    """From the linear space in which Blender shades."""
    rows = [mathutils.Color(primary).from_scene_linear_to_rec709_linear() for primary in np.eye(3)]
    matrix = np.array(rows, np.float32)
    return working if np.allclose(matrix, np.eye(3), atol=1e-3) else working @ matrix


def grey(working: Pixels) -> Pixels:
    # Written so that grey stays exactly as it is.
    luminance: Pixels = working[..., 1] + to_rec709(working - working[..., 1:2]) @ _LUMA
    return luminance


def for_motex(working: Pixels) -> Pixels:
    """As sRGB. What lies beyond white or outside that gamut stays linear, which is how motex takes such an array."""
    linear = to_rec709(working)
    if linear.max() > 1.001 or linear.min() < -0.001:
        return linear
    linear = linear.clip(0, 1)
    encoded = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return encoded.clip(0, 1).astype(np.float32)


def buffer_of(image: Any) -> Pixels:
    """RGBA as Blender holds it, with the top row first."""
    width, height = image.size
    flat = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(flat)
    pixels = flat.reshape(height, width, -1)[::-1]
    if image.channels == 4:
        return pixels
    colour = np.broadcast_to(pixels[..., :3], (height, width, 3))
    return np.dstack([colour, np.ones((height, width), np.float32)])


def to_working(stored: Pixels, space: str) -> Pixels:
    """RGB values from 0 to 1 in this space, in the linear space in which Blender shades."""
    with _loaded(stored) as image:
        image.colorspace_settings.name = space
        return buffer_of(image)[..., :3]


@contextmanager
def _loaded(stored: Pixels) -> Iterator[Any]:
    """Blender converts a file of 16 bits as it loads it, where it leaves one of 8 bits to the renderer."""
    data = motex.Material(color=np.rint(stored * 65535).astype(np.uint16)).encode("color")
    image = bpy.data.images.new("motex", 1, 1)
    try:
        image.pack(data=data, data_len=len(data))
        image.source = "FILE"
        yield image
    finally:
        bpy.data.images.remove(image)


@functools.cache
def name_of_rec709(is_linear: bool) -> str:
    """Of the space with sRGB's primaries, and with its curve or without."""
    wanted = (
        _CHART if is_linear else np.where(_CHART < 0.04045, _CHART / 12.92, ((_CHART + 0.055) / 1.055) ** 2.4)
    )
    spaces = bpy.types.ColorManagedInputColorspaceSettings.bl_rna.properties["name"].enum_items.keys()
    # The likely ones come first, only to save time. A role such as scene_linear may differ between files.
    likely = ("Linear Rec.709",) if is_linear else ("sRGB", "sRGB - Texture")
    for space in sorted(set(spaces) - {"scene_linear"}, key=lambda name: (name not in likely, name)):
        if np.allclose(to_rec709(to_working(_CHART, space)), wanted, rtol=0.02, atol=1e-3):
            return str(space)
    kind = "linear Rec.709" if is_linear else "sRGB textures"
    raise ValueError(f"the OCIO configuration has no colour space for {kind}; add one to it")
