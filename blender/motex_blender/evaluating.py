"""What an input of a node gets, for the nodes that work pixel by pixel. The formulas are those of Blender's manual."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import colour, images
from .colour import Pixels
from .images import Unreadable
from .links import Node, Socket, inputs_of, link_to

Formula = Callable[..., Any]

_BLENDS: dict[str, Formula] = {
    "MIX": lambda _, b: b,
    "MULTIPLY": np.multiply,
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "SCREEN": lambda a, b: 1 - (1 - a) * (1 - b),
    "DARKEN": np.minimum,
    "LIGHTEN": np.maximum,
}
_OPERATIONS: dict[str, Formula] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "DIVIDE": lambda a, b: np.where(b == 0, 0, a / np.where(b == 0, 1, b)),
    "MULTIPLY_ADD": lambda a, b, c: a * b + c,
    "POWER": lambda a, b: np.nan_to_num(a**b, posinf=0),
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "LESS_THAN": np.less,
    "GREATER_THAN": np.greater,
    "ROUND": lambda a: np.floor(a + 0.5),
    "ABSOLUTE": np.abs,
}


def value(socket: Socket) -> Pixels:
    """As RGB in the working space. A value without a texture is one pixel."""
    link = link_to(socket)
    if link is None:
        return _constant(socket.default_value)
    pixels = _output(link.from_node, link.from_socket, socket)
    if socket.type != "VALUE" or link.from_socket.type == "VALUE":
        return pixels
    number = pixels.mean(axis=2) if link.from_socket.type == "VECTOR" else colour.grey(pixels)
    return np.broadcast_to(number[..., None], pixels.shape)


def number(socket: Socket) -> Pixels:
    return colour.grey(value(socket))


def is_constant(pixels: Pixels) -> bool:
    return pixels.shape[:2] == (1, 1)


def _output(node: Node, output: Socket, taker: Socket) -> Pixels:
    if node.type == "TEX_IMAGE":
        if output.type == "VALUE":
            return images.stored(node)[..., 3:].repeat(3, axis=2)
        return images.shaded(node)[..., :3]
    if node.type in ("RGB", "VALUE"):
        return _constant(output.default_value)
    if node.type == "SEPXYZ" or node.type == "SEPARATE_COLOR" and node.mode == "RGB":
        return value(node.inputs[0])[..., [list(node.outputs).index(output)] * 3]

    formula = _formula(node)
    if formula is None:
        raise Unreadable(f"its {taker.name} comes from “{node.name}”, which is no image")
    inputs = [value(socket) for socket in inputs_of(node)]
    if len({pixels.shape for pixels in inputs if not is_constant(pixels)}) > 1:
        raise Unreadable(f"“{node.name}” combines images of unlike sizes")
    with np.errstate(all="ignore"):
        result = np.asarray(formula(*inputs), np.float32)
    is_clamped = (
        node.data_type == "RGBA" and node.clamp_result
        if node.type == "MIX"
        else getattr(node, "use_clamp", False)
    )
    return result.clip(0, 1) if is_clamped else result


def _formula(node: Node) -> Formula | None:
    if node.type == "MATH":
        return _OPERATIONS.get(node.operation)
    if node.type == "INVERT":
        return lambda factor, a: a + factor * (1 - 2 * a)
    if node.type == "RGBTOBW":
        return lambda a: colour.grey(a)[..., None].repeat(3, axis=2)
    if node.type == "COMBXYZ" or node.type == "COMBINE_COLOR" and node.mode == "RGB":
        return lambda *parts: np.dstack(np.broadcast_arrays(*(part[..., 0] for part in parts)))
    if node.type in ("MIX", "MIX_RGB"):
        blend = _BLENDS.get(blend_type(node))
        low, high = (0, 1) if getattr(node, "clamp_factor", True) else (-np.inf, np.inf)
        return blend and (lambda factor, a, b: a + factor.clip(low, high) * (blend(a, b) - a))
    return None


def blend_type(node: Node) -> str:
    """A Mix node of floats or of vectors still holds one, which it does not use."""
    return str(node.blend_type) if getattr(node, "data_type", "RGBA") == "RGBA" else "MIX"


def _constant(default: Any) -> Pixels:
    return np.resize(np.array(default, np.float32).ravel()[:3], (1, 1, 3))
