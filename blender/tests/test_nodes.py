"""Materials as people build them. What motex reads of one is compared with what Cycles bakes of it.

CI also runs this file under an ACES configuration.
"""

import importlib
from pathlib import Path

import bpy
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SIDE = 32


class Tree:
    def __init__(self, folder):
        self.folder, self.material = folder, bpy.data.materials.new("built")
        if self.material.node_tree is None:
            self.material.use_nodes = True
        self.tree = self.material.node_tree
        self.shader = self.tree.nodes["Principled BSDF"]
        bpy.context.object.active_material = self.material

    def node(self, kind, *inputs, **properties):
        node = self.tree.nodes.new(f"ShaderNode{kind}")
        for name, value in properties.items():
            setattr(node, name, value)
        for socket, given in zip((socket for socket in node.inputs if socket.enabled), inputs, strict=False):
            self.feed(socket, given)
        return node

    def feed(self, socket, given):
        socket = self.shader.inputs[socket] if isinstance(socket, str) else socket
        if isinstance(given, bpy.types.Node):
            given = next(output for output in given.outputs if output.enabled)
        if isinstance(given, bpy.types.NodeSocket):
            self.tree.links.new(given, socket)
        elif given is not None:
            socket.default_value = given

    def image(self, pixels, space=None):
        """`space` is the start of a name, or None for data."""
        path = self.folder / f"{len(bpy.data.images)}.png"
        path.write_bytes(importlib.import_module("motex").Material(color=pixels).encode("color"))
        image = bpy.data.images.load(str(path))
        if space is None:
            image.colorspace_settings.is_data = True
        else:
            names = image.colorspace_settings.bl_rna.properties["name"].enum_items.keys()
            image.colorspace_settings.name = min((name for name in names if name.startswith(space)), key=len)
        return self.node("TexImage", image=image, interpolation="Closest")


@pytest.fixture
def tree(settings, tmp_path):
    return Tree(tmp_path)


def noise(channels=3, dtype=np.uint8, seed=0):
    values = np.random.default_rng(seed).uniform(0.3, 0.7, (SIDE, SIDE, channels))
    return (values * np.iinfo(dtype).max).astype(dtype)


def baked(material, name):
    """What Cycles gives this input of the Principled BSDF, in linear Rec.709."""
    copy = bpy.context.object.active_material = material.copy()
    nodes, links = copy.node_tree.nodes, copy.node_tree.links
    shader = next(node for node in nodes if node.type == "BSDF_PRINCIPLED")
    link, socket = next(iter(shader.inputs[name].links)), shader.inputs["Emission Color"]
    if shader.inputs[name].type == "VALUE":
        number = nodes.new("ShaderNodeMath")
        number.inputs[0].default_value, number.inputs[1].default_value = shader.inputs[name].default_value, 0
        links.new(number.outputs[0], socket)
        socket = number.inputs[0]
    links.new(link.from_socket, socket)
    shader.inputs["Emission Strength"].default_value = 1
    for link in list(shader.inputs["Alpha"].links):
        # The bake stays opaque, while the image's alpha is still in use.
        links.new(link.from_socket, shader.inputs["Metallic"])
        links.remove(shader.inputs["Alpha"].links[0])
    target = nodes.active = nodes.new("ShaderNodeTexImage")
    target.image, target.select = (
        bpy.data.images.new("baked", SIDE, SIDE, float_buffer=True, is_data=True),
        True,
    )
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    bpy.ops.object.bake(type="EMIT")
    working = np.array(target.image.pixels).reshape(SIDE, SIDE, 4)[::-1, :, :3]
    colour = importlib.import_module("mathutils").Color
    return working @ np.array([colour(axis).from_scene_linear_to_rec709_linear() for axis in np.eye(3)])


def linear(colour):
    if colour.min() < 0 or colour.max() > 1:
        return colour
    return np.where(colour < 0.04045, colour / 12.92, ((colour + 0.055) / 1.055) ** 2.4)


def assert_read_as_baked(extension, material, name, map_name):
    read = extension.reading.maps_of(material)[map_name]
    read = linear(read) if map_name == "color" else read[..., None]
    np.testing.assert_allclose(*np.broadcast_arrays(read, baked(material, name)), atol=0.012)


@pytest.mark.parametrize("space", ["sRGB", "Linear Rec.709", "ACEScg", "Linear Rec.2020", "ACES2065-1"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_colour_is_read_in_its_own_space(extension, tree, space, dtype):
    tree.feed("Base Color", tree.image(noise(dtype=dtype), space))
    assert_read_as_baked(extension, tree.material, "Base Color", "color")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_colour_with_alpha_comes_back_as_it_went_in(extension, tree, dtype):
    pixels = noise(4, np.uint8) / 100 if dtype is np.float32 else noise(4, dtype)
    # Cycles premultiplies bytes, and so loses their colour where alpha is low.
    pixels[..., 3] = pixels[..., 3] / 3 + (0 if dtype is np.float32 else 0.6 * np.iinfo(dtype).max)
    source = importlib.import_module("motex").Material(color=pixels.astype(dtype))
    material = extension.building.new_material("made", extension.building.Encoded.of(source))
    maps, unit = extension.reading.maps_of(material), 1 if dtype is np.float32 else np.iinfo(dtype).max
    np.testing.assert_allclose(np.dstack([maps["color"], maps["opacity"]]), pixels / unit, atol=0.004)
    assert_read_as_baked(extension, material, "Base Color", "color")


ROUGHNESS = {
    "float mix": lambda t, image: t.node("Mix", image, 0.2, 0.9, data_type="FLOAT", blend_type="MULTIPLY"),
    "colour mix": lambda t, image: t.node("Mix", 0.7, image, (0.9, 0.2, 0.4, 1), data_type="RGBA"),
    "clamped": lambda t, image: t.node(
        "Math", t.node("Math", image, 0.5, use_clamp=True), 0.6, operation="MULTIPLY"
    ),
    "threshold": lambda t, image: t.node(
        "Math", 1, t.node("Math", image, 0.5, operation="LESS_THAN"), operation="SUBTRACT"
    ),
    "power": lambda t, image: t.node("Math", image, 2.0, operation="POWER"),
    "channel": lambda t, image: t.node("SeparateColor", image).outputs[2],
    "inverted": lambda t, image: t.node("Invert", 1, image),
    "muted invert": lambda t, image: t.node("Invert", 1, image, mute=True),
    "muted ramp": lambda t, image: t.node("HueSaturation", None, None, None, None, image, mute=True),
    "muted mix": lambda t, image: t.node("Mix", 1, image, (0, 0, 0, 1), data_type="RGBA", mute=True),
    "muted image": lambda t, image: setattr(image, "mute", True) or image,
}


@pytest.mark.parametrize("case", ROUGHNESS)
def test_nodes_are_read_as_they_are_rendered(extension, tree, case):
    tree.feed("Base Color", tree.image(noise(), "sRGB"))
    tree.feed("Roughness", ROUGHNESS[case](tree, tree.image(noise(seed=1))))
    assert_read_as_baked(extension, tree.material, "Roughness", "roughness")


def test_a_cut_out_glb_of_motex_is_read(extension, settings, tmp_path):
    motex, opacity = importlib.import_module("motex"), np.indices((SIDE, SIDE))[0] > 9
    motex.Material(color=noise(), opacity=opacity, occlusion=noise(1)).save(tmp_path / "leaf", "gltf")
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "leaf/leaf.glb"))
    maps = extension.reading.maps_of(bpy.context.object.active_material)
    np.testing.assert_array_equal(maps["opacity"], opacity)
    np.testing.assert_allclose(255 * maps["occlusion"], noise(1)[..., 0], atol=0.6)


def test_normals_are_read_in_their_convention_and_at_their_strength(extension, tree):
    leaning = np.broadcast_to(np.uint8([128, 204, 230]), (SIDE, SIDE, 3))
    node = tree.node("NormalMap", 1.0, tree.image(leaning))
    tree.feed("Normal", node)
    node.inputs["Strength"].default_value = 0.5
    _, y, z = 2 * extension.reading.maps_of(tree.material)["normal"][0, 0] - 1
    assert y / z == pytest.approx(0.3 / 0.9, abs=0.01)
    # Blender 5.1 added the property.
    newer = type(
        "Node", (), {"type": node.type, "space": node.space, "inputs": node.inputs, "convention": "DIRECTX"}
    )
    assert extension.reading.open_gl_normals(newer)[0, 0, 1] == pytest.approx(0.2)


def description(tree):
    def settings(node):
        values = [
            np.ravel(socket.default_value).tolist()
            for socket in node.inputs
            if hasattr(socket, "default_value")
        ]
        return node.name, node.type, getattr(node, "interpolation", None), values

    links = {
        (link.from_node.name, link.from_socket.name, link.to_node.name, link.to_socket.name)
        for link in tree.links
    }
    return [settings(node) for node in tree.nodes], links


def test_make_tile_keeps_every_node_and_changes_all_images_alike(extension, tree):
    photo = importlib.import_module("motex").blend([ROOT / "textures/leaves.png"], size=96, wrap="none")
    packed = np.dstack([photo, np.where(photo[..., 0] > 150, 255, 0).astype(np.uint8)])
    nodes = [
        tree.image(photo, "sRGB"),
        tree.image(photo, "ACEScg"),
        tree.image(packed),
        tree.image(257 * photo.astype(np.uint16)),
    ]
    mapping = tree.node("Mapping", tree.node("TexCoord").outputs["Object"], None, (0, 0, 0.5), (3, 3, 3))
    for node in nodes:
        tree.feed(node.inputs["Vector"], mapping)
    tree.feed("Base Color", tree.node("HueSaturation", 0.4, None, None, None, nodes[0]))
    tree.feed("Coat Tint", nodes[1])
    tree.feed("Coat Weight", tree.node("ValToRGB", nodes[2].outputs["Alpha"]))
    bump = tree.node("Bump", 0.3)
    tree.feed(bump.inputs["Height"], nodes[3])
    tree.feed(bump.inputs["Normal"], tree.node("NormalMap", 0.4, tree.node("RGBCurve", 1, nodes[2])))
    tree.feed("Normal", bump)
    before = [np.array(node.image.pixels) for node in nodes]

    assert bpy.ops.motex.tile() == {"FINISHED"}
    copy = bpy.context.object.active_material.node_tree
    assert copy != tree.tree and description(copy) == description(tree.tree)
    first = np.array(copy.nodes[nodes[0].name].image.pixels).reshape(96, 96, 4)
    for node, old in zip(nodes, before, strict=True):
        twin = copy.nodes[node.name].image
        new = np.array(twin.pixels).reshape(96, 96, 4)
        assert np.array_equal(node.image.pixels, old) and twin.packed_file
        assert twin.colorspace_settings.name == node.image.colorspace_settings.name
        np.testing.assert_allclose(new[24:-24, 24:-24], old.reshape(96, 96, 4)[24:-24, 24:-24], atol=1e-4)
        assert np.abs(new - first)[..., :3].mean() < 0.004 < np.abs(new.ravel() - old).mean()


def test_make_tile_leaves_a_shared_group_as_it_is(extension, tree):
    group = bpy.data.node_groups.new("shared", "ShaderNodeTree")
    group.interface.new_socket("Colour", in_out="OUTPUT", socket_type="NodeSocketColor")
    inner, image = (
        group.nodes.new("ShaderNodeTexImage"),
        bpy.data.images.load(str(ROOT / "textures/leaves.png")),
    )
    inner.image = image
    group.links.new(inner.outputs[0], group.nodes.new("NodeGroupOutput").inputs[0])
    tree.feed("Base Color", tree.node("Group", node_tree=group))
    assert bpy.ops.motex.tile() == {"FINISHED"}
    own = bpy.context.object.active_material.node_tree.nodes["Group"].node_tree
    assert inner.image == image and own.nodes[inner.name].image.name == "leaves.png tiling"
