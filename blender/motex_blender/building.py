"""From maps to a Principled material whose images are packed into the .blend file."""

from dataclasses import dataclass
from typing import Any

import bpy
import motex

from . import images

# Of each map that goes straight into the Principled BSDF.
_INPUTS = {
    "roughness": "Roughness",
    "metalness": "Metallic",
    "opacity": "Alpha",
    "emission": "Emission Color",
}
_COLOURS = {"color", "emission"}
_ORDER = ("color", "occlusion", "metalness", "roughness", "opacity", "normal", "emission", "height")
# In the object's units, for a tile of about two.
_DISPLACEMENT = 0.04


@dataclass
class Encoded:
    """A material as a thread hands it over, with each map as PNG or EXR."""

    files: dict[str, bytes]
    colour_has_alpha: bool

    @classmethod
    def of(cls, material: motex.Material) -> "Encoded":
        has_alpha = "color" in material and material["color"].shape[2:] in ((2,), (4,))
        return cls({name: material.encode(name) for name in material}, has_alpha)


def new_material(name: str, maps: Encoded) -> bpy.types.Material:
    # If a colour space is lacking, nothing is left half made.
    for map_name in maps.files.keys() & _COLOURS:
        images.space_of(maps.files[map_name])
    material = bpy.data.materials.new(name)
    material.use_fake_user = True
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    tree.nodes.clear()

    def add(kind: str, x: int, y: int) -> Any:
        node = tree.nodes.new(f"ShaderNode{kind}")
        node.location = (x, y)
        return node

    output, shader, mapping = (
        add("OutputMaterial", 400, 0),
        add("BsdfPrincipled", 0, 0),
        add("Mapping", -900, 0),
    )
    tree.links.new(shader.outputs[0], output.inputs["Surface"])
    tree.links.new(add("TexCoord", -1100, 0).outputs["UV"], mapping.inputs["Vector"])
    outputs = {}
    for row, map_name in enumerate(sorted(maps.files, key=lambda name: (*_ORDER, name).index(name))):
        node = add("TexImage", -600, 300 - 300 * row)
        node.name = node.label = map_name
        node.image = bpy.data.images.new(f"{material.name} {map_name}", 1, 1)
        tree.links.new(mapping.outputs[0], node.inputs["Vector"])
        outputs[map_name] = node.outputs["Color"]
    show(material, maps)

    if maps.colour_has_alpha:
        alpha = outputs["color"].node.outputs["Alpha"]
        if "opacity" in outputs:
            both = add("Math", -250, -200)
            both.operation = "MULTIPLY"
            tree.links.new(alpha, both.inputs[0])
            tree.links.new(outputs["opacity"], both.inputs[1])
            alpha = both.outputs[0]
        outputs["opacity"] = alpha

    for map_name in _INPUTS.keys() & outputs.keys():
        tree.links.new(outputs[map_name], shader.inputs[_INPUTS[map_name]])
    shader.inputs["Emission Strength"].default_value = float("emission" in outputs)
    if "color" in outputs:
        colour = outputs["color"]
        if "occlusion" in outputs:
            product = add("Mix", -250, 300)
            product.data_type, product.blend_type = "RGBA", "MULTIPLY"
            factor, first, second = (socket for socket in product.inputs if socket.enabled)
            factor.default_value = 1
            tree.links.new(colour, first)
            tree.links.new(outputs["occlusion"], second)
            colour = next(socket for socket in product.outputs if socket.enabled)
        tree.links.new(colour, shader.inputs["Base Color"])
    if "normal" in outputs:
        normals = add("NormalMap", -250, -400)
        tree.links.new(outputs["normal"], normals.inputs["Color"])
        tree.links.new(normals.outputs[0], shader.inputs["Normal"])
    if "height" in outputs:
        displacement = add("Displacement", 100, -500)
        displacement.inputs["Scale"].default_value = _DISPLACEMENT
        tree.links.new(outputs["height"], displacement.inputs["Height"])
        tree.links.new(displacement.outputs[0], output.inputs["Displacement"])
        # As a bump too, the height would count twice beside the normals.
        material.displacement_method = "DISPLACEMENT" if "normal" in outputs else "BUMP"
    return material


def show(material: bpy.types.Material, maps: Encoded) -> None:
    """Puts other pixels into the images of a material from `new_material`."""
    for map_name, file in maps.files.items():
        image = getattr(material.node_tree.nodes.get(map_name), "image", None)
        if image is not None:
            images.fill(image, file, is_data=map_name not in _COLOURS)
    material.update_tag()
