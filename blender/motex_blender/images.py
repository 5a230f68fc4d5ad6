"""From Blender's images to arrays, and from files to images that are packed into the .blend file."""

from typing import Any

import bpy
import numpy as np

from . import colour
from .colour import Pixels
from .links import Node

_PNG = b"\x89PNG"


class Unreadable(ValueError):
    pass


def stored(node: Node) -> Pixels:
    """An Image Texture's RGBA with straight alpha: bytes in the image's colour space, floats in the working one."""
    image = node.image
    if image is None or image.source not in ("FILE", "GENERATED") or 0 in image.size:
        raise Unreadable(f"the image of “{node.name}” is missing, is a movie, or has UDIM tiles")
    pixels = colour.buffer_of(image)
    if (
        image.is_float
        and not image.colorspace_settings.is_data
        and image.alpha_mode in ("STRAIGHT", "PREMUL")
    ):
        # Blender premultiplies floats, which files of 16 bits become too.
        np.divide(pixels[..., :3], pixels[..., 3:], out=pixels[..., :3], where=pixels[..., 3:] > 0)
    return pixels


def shaded(node: Node) -> Pixels:
    """An Image Texture's RGBA as the shader sees it."""
    pixels, space = stored(node), node.image.colorspace_settings
    if not (node.image.is_float or space.is_data):
        pixels[..., :3] = colour.to_working(pixels[..., :3], space.name)
    return pixels


def space_of(file: bytes) -> str:
    """Of the colour in a PNG or an EXR of motex's."""
    return colour.name_of_rec709(is_linear=not file.startswith(_PNG))


def fill(image: Any, file: bytes, is_data: bool) -> None:
    is_png = file.startswith(_PNG)
    image.pack(data=file, data_len=len(file))
    image.source = "FILE"
    image.filepath_raw = f"//textures/{bpy.path.clean_name(image.name)}.{'png' if is_png else 'exr'}"
    image.alpha_mode = "STRAIGHT" if is_png else "PREMUL"
    image.buffers_free()
    if is_data:
        image.colorspace_settings.is_data = True
    else:
        image.colorspace_settings.name = space_of(file)
    image.update_tag()
