"""From maps to a Principled material whose images are packed into the .blend file."""

from typing import Any

import bpy

# Of each map that goes straight into the Principled BSDF.
_INPUTS = {
    "roughness": "Roughness",
    "metalness": "Metallic",
    "opacity": "Alpha",
    "emission": "Emission Color",
}
_ORDER = ("color", "occlusion", "metalness", "roughness", "opacity", "normal", "emission", "height")
# In the object's units, for a tile of about two.
_DISPLACEMENT = 0.04


def new_material(name: str, files: dict[str, bytes]) -> bpy.types.Material:
    """`files` has each map as PNG or EXR."""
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
    images = {}
    for row, map_name in enumerate(sorted(files, key=lambda name: (*_ORDER, name).index(name))):
        node = add("TexImage", -600, 300 - 300 * row)
        node.name = node.label = map_name
        node.image = bpy.data.images.new(f"{material.name} {map_name}", 1, 1)
        tree.links.new(mapping.outputs[0], node.inputs["Vector"])
        images[map_name] = node.outputs["Color"]
    show(material, files)

    for map_name in _INPUTS.keys() & images.keys():
        tree.links.new(images[map_name], shader.inputs[_INPUTS[map_name]])
    shader.inputs["Emission Strength"].default_value = float("emission" in images)
    if "color" in images:
        colour = images["color"]
        if "occlusion" in images:
            product = add("Mix", -250, 300)
            product.data_type, product.blend_type = "RGBA", "MULTIPLY"
            factor, first, second = (socket for socket in product.inputs if socket.enabled)
            factor.default_value = 1
            tree.links.new(colour, first)
            tree.links.new(images["occlusion"], second)
            colour = next(socket for socket in product.outputs if socket.enabled)
        tree.links.new(colour, shader.inputs["Base Color"])
    if "normal" in images:
        normals = add("NormalMap", -250, -400)
        tree.links.new(images["normal"], normals.inputs["Color"])
        tree.links.new(normals.outputs[0], shader.inputs["Normal"])
    if "height" in images:
        displacement = add("Displacement", 100, -500)
        displacement.inputs["Scale"].default_value = _DISPLACEMENT
        tree.links.new(images["height"], displacement.inputs["Height"])
        tree.links.new(displacement.outputs[0], output.inputs["Displacement"])
        # As a bump too, the height would count twice beside the normals.
        material.displacement_method = "DISPLACEMENT" if "normal" in images else "BUMP"
    return material


def show(material: bpy.types.Material, files: dict[str, bytes]) -> None:
    """Puts other pixels into the images of a material from `new_material`."""
    for map_name, data in files.items():
        image = getattr(material.node_tree.nodes.get(map_name), "image", None)
        if image is None:
            continue
        is_png = data.startswith(b"\x89PNG")
        image.pack(data=data, data_len=len(data))
        image.source = "FILE"
        image.filepath_raw = f"//textures/{bpy.path.clean_name(image.name)}.{'png' if is_png else 'exr'}"
        image.buffers_free()
        colour_space = "sRGB" if is_png else "Linear Rec.709"
        image.colorspace_settings.name = colour_space if map_name in ("color", "emission") else "Non-Color"
        image.update_tag()
    material.update_tag()
