"""From a material's nodes to its maps, as arrays whose first row is the top."""

from typing import Any, TypeAlias

import bpy
import numpy as np
from numpy.typing import NDArray

Pixels: TypeAlias = NDArray[np.float32]
Socket: TypeAlias = Any

# The Principled BSDF's inputs that hold one map each.
_GREY_INPUTS = {"roughness": "Roughness", "metalness": "Metallic", "opacity": "Alpha"}
_LUMA = np.array([0.2126, 0.7152, 0.0722], np.float32)


class Unreadable(ValueError):
    pass


def maps_of(material: bpy.types.Material) -> dict[str, Pixels]:
    """A value without a texture is a map of one pixel."""
    try:
        maps = _maps(material)
        if all(pixels.shape[:2] == (1, 1) for pixels in maps.values()):
            raise Unreadable("it has no image textures")
    except Unreadable as cause:
        remedy = "bake it to images first, or pick a folder of maps"
        raise Unreadable(f"motex cannot read the material “{material.name}”: {cause}; {remedy}") from None
    return maps


def _maps(material: bpy.types.Material) -> dict[str, Pixels]:
    output = material.node_tree.get_output_node("ALL") if material.node_tree else None
    output = output or material.node_tree and material.node_tree.get_output_node("CYCLES")
    shader = output and _node_behind(output.inputs["Surface"])
    if not shader or shader.type != "BSDF_PRINCIPLED":
        raise Unreadable("its surface is not one Principled BSDF")

    maps = {name: _grey(_value(shader.inputs[socket])) for name, socket in _GREY_INPUTS.items()}
    if maps["opacity"].min() >= 1:
        del maps["opacity"]
    maps.update(_colour_and_occlusion(shader.inputs["Base Color"]))
    glow = (
        _value(shader.inputs["Emission Color"]) * _grey(_value(shader.inputs["Emission Strength"]))[..., None]
    )
    if glow.max() > 0:
        maps["emission"] = _to_srgb(glow)

    node = _node_behind(shader.inputs["Normal"])
    if node and node.type == "BUMP":
        maps["height"] = _grey(_value(node.inputs["Height"]))
        node = _node_behind(node.inputs["Normal"])
    if node:
        if node.type != "NORMAL_MAP" or node.space != "TANGENT":
            raise Unreadable(f"its normals come from “{node.name}”, which is no tangent-space Normal Map")
        maps["normal"] = _value(node.inputs["Color"])

    node = _node_behind(output.inputs["Displacement"])
    if node:
        maps["height"] = _grey(
            _value(node.inputs["Height"] if node.type == "DISPLACEMENT" else output.inputs["Displacement"])
        )
    return maps


def _colour_and_occlusion(socket: Socket) -> dict[str, Pixels]:
    """A grey image that multiplies the colour is its occlusion."""
    node = _node_behind(socket)
    if node and node.type in ("MIX", "MIX_RGB") and node.blend_type == "MULTIPLY":
        factor, first, second = (_value(socket) for socket in node.inputs if socket.enabled)
        is_grey = second.shape[:2] != (1, 1) and np.ptp(second, axis=2).max() < 0.02
        if is_grey and factor.shape[:2] == (1, 1):
            return {"color": _to_srgb(first), "occlusion": _grey(1 + factor * (second - 1))}
    return {"color": _to_srgb(_value(socket))}


def _link(socket: Socket) -> Any:
    """The one that feeds an input, past any reroutes."""
    link = next((link for link in socket.links if not link.is_muted), None)
    return _link(link.from_node.inputs[0]) if link and link.from_node.type == "REROUTE" else link


def _node_behind(socket: Socket) -> Any:
    link = _link(socket)
    return link and link.from_node


def _value(socket: Socket) -> Pixels:
    """What an input gets, as linear RGB."""
    link = _link(socket)
    if link is None:
        return _constant(socket.default_value)
    node, output = link.from_node, link.from_socket
    if node.type == "TEX_IMAGE":
        pixels = _pixels(node)
        return pixels[..., 3:].repeat(3, axis=2) if output.name == "Alpha" else pixels[..., :3]
    if node.type in ("RGB", "VALUE"):
        return _constant(output.default_value)
    if node.type == "SEPARATE_COLOR" and node.mode == "RGB":
        return _value(node.inputs[0])[..., [list(node.outputs).index(output)] * 3]

    # The rest combine their inputs pixel by pixel.
    is_product = node.type in ("MIX", "MIX_RGB") and node.blend_type == "MULTIPLY"
    is_rgb = node.type == "COMBINE_COLOR" and node.mode == "RGB"
    if not (is_product or is_rgb or node.type == "INVERT"):
        raise Unreadable(f"its {socket.name} comes from “{node.name}”, which is no image")
    inputs = [_value(socket) for socket in node.inputs if socket.enabled]
    if len({pixels.shape for pixels in inputs} - {(1, 1, 3)}) > 1:
        raise Unreadable(f"“{node.name}” combines images of unlike sizes")
    if is_rgb:
        return np.dstack(np.broadcast_arrays(*map(_grey, inputs)))
    factor, first = inputs[:2]
    mixed: Pixels = first + factor * ((first * inputs[2] if is_product else 1 - first) - first)
    return mixed


def _constant(value: Any) -> Pixels:
    return np.resize(np.array(value, np.float32).ravel()[:3], (1, 1, 3))


def _pixels(node: Any) -> Pixels:
    """Linear RGBA, as the shader sees it."""
    image = node.image
    if image is None or image.source == "TILED" or 0 in image.size:
        raise Unreadable(f"the image of “{node.name}” is missing, or has UDIM tiles")
    width, height = image.size
    flat = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(flat)
    pixels = flat.reshape(height, width, -1)[::-1]
    if image.channels != 4:
        pixels = np.dstack(
            [np.broadcast_to(pixels[..., :3], (height, width, 3)), np.ones((height, width), np.float32)]
        )
    # Blender holds floats in linear light, and bytes as they are stored.
    if not image.is_float and image.colorspace_settings.name == "sRGB":
        colour = pixels[..., :3]
        pixels[..., :3] = np.where(colour <= 0.04045, colour / 12.92, ((colour + 0.055) / 1.055) ** 2.4)
    return pixels


def _grey(pixels: Pixels) -> Pixels:
    # Written so that grey stays exactly as it is.
    grey: Pixels = pixels[..., 1] + (pixels - pixels[..., 1:2]) @ _LUMA
    return grey


def _to_srgb(linear: Pixels) -> Pixels:
    """Light beyond white stays linear, which is how motex takes such an array."""
    if linear.max() > 1.001:
        return linear
    linear = linear.clip(0, 1)
    return (
        np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
        .clip(0, 1)
        .astype(np.float32)
    )
