"""From a material's nodes to its maps, as arrays whose first row is the top."""

import bpy
import numpy as np

from . import colour
from .colour import Pixels
from .evaluating import blend_type, is_constant, number, value
from .images import Unreadable
from .links import Node, Socket, inputs_of, node_behind, output_of

# The Principled BSDF's inputs that hold one map each.
_GREY_INPUTS = {"roughness": "Roughness", "metalness": "Metallic", "opacity": "Alpha"}


def maps_of(material: bpy.types.Material) -> dict[str, Pixels]:
    """A value without a texture is a map of one pixel."""
    try:
        maps = _maps(material)
        if all(map(is_constant, maps.values())):
            raise Unreadable("it has no image textures")
    except Unreadable as cause:
        remedy = "bake it to images first, or pick a folder of maps"
        raise Unreadable(f"motex cannot read the material “{material.name}”: {cause}; {remedy}") from None
    return maps


def _maps(material: bpy.types.Material) -> dict[str, Pixels]:
    output = output_of(material)
    shader = output and node_behind(output.inputs["Surface"])
    if not shader or shader.type != "BSDF_PRINCIPLED":
        raise Unreadable("its surface is not one Principled BSDF")

    maps = {name: number(shader.inputs[socket]).clip(0, 1) for name, socket in _GREY_INPUTS.items()}
    if maps["opacity"].min() >= 1:
        del maps["opacity"]
    maps.update(_colour_and_occlusion(shader.inputs["Base Color"]))
    # Blender's glTF importer leaves the occlusion at a group of its own.
    for node in material.node_tree.nodes:
        is_gltf = node.type == "GROUP" and node.node_tree and node.node_tree.name.startswith("glTF")
        if is_gltf and "Occlusion" in node.inputs and node_behind(node.inputs["Occlusion"]):
            maps.setdefault("occlusion", number(node.inputs["Occlusion"]))
    glow = value(shader.inputs["Emission Color"]) * value(shader.inputs["Emission Strength"])
    if glow.max() > 0:
        maps["emission"] = colour.for_motex(glow)

    node = node_behind(shader.inputs["Normal"])
    if node and node.type == "BUMP":
        maps["height"] = height_of(node)
        node = node_behind(node.inputs["Normal"])
    if node:
        maps["normal"] = _with_strength(open_gl_normals(node), number(node.inputs["Strength"]))

    node = node_behind(output.inputs["Displacement"])
    if node:
        maps["height"] = (
            height_of(node) if node.type == "DISPLACEMENT" else number(output.inputs["Displacement"])
        )
    return maps


def height_of(node: Node) -> Pixels:
    """Of a Bump or a Displacement node."""
    height = number(node.inputs["Height"])
    return 1 - height if node.type == "BUMP" and node.invert else height


def open_gl_normals(node: Node) -> Pixels:
    if node.type != "NORMAL_MAP" or node.space != "TANGENT":
        raise Unreadable(f"its normals come from “{node.name}”, which is no tangent-space Normal Map")
    normals = value(node.inputs["Color"]).clip(0, 1)
    # The node has a convention since Blender 5.1.
    if getattr(node, "convention", "OPENGL") == "DIRECTX":
        normals[..., 1] = 1 - normals[..., 1]
    return normals


def _with_strength(normals: Pixels, strength: Pixels) -> Pixels:
    if np.all(strength == 1):
        return normals
    if not (is_constant(strength) or strength.shape == normals.shape[:2]):
        raise Unreadable("its normals and their strength are images of unlike sizes")
    x, y, z = np.moveaxis(2 * normals - 1, 2, 0)
    vectors = np.dstack([strength * x, strength * y, 1 + strength.clip(0, 1) * (z - 1)])
    lengths = np.linalg.norm(vectors, axis=2, keepdims=True).clip(1e-6)
    scaled: Pixels = (0.5 + 0.5 * vectors / lengths).clip(0, 1)
    return scaled


def _colour_and_occlusion(socket: Socket) -> dict[str, Pixels]:
    """A grey image that multiplies the colour is its occlusion."""
    node = node_behind(socket)
    if node and node.type in ("MIX", "MIX_RGB") and blend_type(node) == "MULTIPLY":
        factor, first, second = map(value, inputs_of(node))
        is_grey = not is_constant(second) and np.ptp(second, axis=2).max() < 0.02
        if is_grey and is_constant(factor):
            return {"color": colour.for_motex(first), "occlusion": colour.grey(1 + factor * (second - 1))}
    return {"color": colour.for_motex(value(socket))}
