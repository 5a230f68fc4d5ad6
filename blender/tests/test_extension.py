"""The panel's buttons."""

import importlib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import bpy
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
MOSS = ROOT / "tests/fixtures/reports/materials/plain"


def pixels(name, material=None):
    image = (material or bpy.context.object.active_material).node_tree.nodes[name].image
    values = np.array(image.pixels).reshape(image.size[1], image.size[0], 4)[::-1, :, :3]
    # Blender holds a 16-bit colour image as linear floats.
    if image.is_float and image.colorspace_settings.name == "sRGB":
        return np.where(values < 0.0031308, 12.92 * values, 1.055 * values ** (1 / 2.4) - 0.055)
    return values


def textured(name, colour, normals=None):
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree

    def image(path, space):
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = bpy.data.images.load(str(path))
        node.image.colorspace_settings.name = space
        return node.outputs["Color"]

    shader = tree.nodes["Principled BSDF"]
    tree.links.new(image(colour, "sRGB"), shader.inputs["Base Color"])
    if normals:
        node = tree.nodes.new("ShaderNodeNormalMap")
        tree.links.new(image(normals, "Non-Color"), node.inputs["Color"])
        tree.links.new(node.outputs[0], shader.inputs["Normal"])
    return material


def blend_wall_and_moss(settings):
    wall = textured(
        "wall", ROOT / "materials/bricks/bricks_color.jpg", ROOT / "materials/bricks/bricks_normal.jpg"
    )
    bpy.ops.motex.add_source(name=wall.name)
    bpy.ops.motex.add_source(is_folder=True, name=str(MOSS))
    settings.mix = "cover"
    assert bpy.ops.motex.blend() == {"FINISHED"}


def greenness(colours):
    return np.mean(colours[..., 1] - colours[..., 2] > 0.15)


def render(path, side=96):
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=(0, -1.7, 1.9), rotation=(0.68, 0, 0))
    scene.camera = bpy.context.object
    bpy.ops.object.light_add(type="SUN", rotation=(0.3, -1.0, 0))
    bpy.context.object.data.energy = 4
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(str(path)).pixels).reshape(side, side, 4)[
        side // 4 : -side // 4, :, :3
    ]


def test_a_blend_is_wired_follows_its_weights_and_reopens_whole(settings, extension, tmp_path):
    blend_wall_and_moss(settings)
    tree = bpy.context.object.active_material.node_tree
    spaces = {
        node.name: node.image.colorspace_settings.name
        for node in tree.nodes
        if node.type == "TEX_IMAGE" and node.outputs[0].is_linked
    }
    assert spaces == {
        "color": "sRGB",
        **dict.fromkeys(("height", "normal", "roughness", "metalness"), "Non-Color"),
    }
    assert greenness(pixels("color")) == pytest.approx(0.5, abs=0.08)

    layers = extension.session.blend.layers
    settings.sources[0].weight = 0.125
    assert (
        greenness(pixels("color")) == pytest.approx(0.8, abs=0.08)
        and extension.session.blend.layers is layers
    )

    before = {name: pixels(name) for name in spaces}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert all(np.array_equal(pixels(name), old) for name, old in before.items())
    assert 0.4 < greenness(render(tmp_path / "render.png")) < 0.95


def test_a_way_to_lie_sets_its_sliders_and_changes_the_blend(settings):
    blend_wall_and_moss(settings)
    before = pixels("height")
    settings.sources[1].lie = "snow"
    assert settings.sources[1].thickness > 0.1 and settings.keywords()["thickness"] == [None, None]
    settings.sources[1].hollows = 0.0
    assert settings.keywords()["hollows"] == [None, 0.0]
    assert bpy.ops.motex.blend() == {"FINISHED"}
    assert not np.array_equal(pixels("height"), before)
    assert greenness(pixels("color")) == pytest.approx(0.5, abs=0.08)


def test_a_blend_can_be_undone(settings):
    bpy.ops.ed.undo_push()
    blend_wall_and_moss(settings)
    bpy.ops.ed.undo_push()
    bpy.context.scene.motex.sources[0].weight = 0.0
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert greenness(pixels("color", bpy.data.objects["Plane"].active_material)) == pytest.approx(
        0.5, abs=0.08
    )
    bpy.ops.ed.undo()
    assert bpy.data.objects["Plane"].active_material is None and not bpy.data.images


def test_what_motex_builds_it_reads(settings, extension):
    motex = importlib.import_module("motex")
    source = motex.Material.open(MOSS)
    source = motex.Material(
        source, occlusion=source["height"], opacity=source["roughness"], emission=source["color"]
    )
    maps = extension.reading.maps_of(
        extension.building.new_material("all", extension.building.Encoded.of(source))
    )
    for name, own in source.items():
        np.testing.assert_allclose(255 * maps[name], own, atol=0.1, err_msg=name)


def test_the_active_material_is_made_to_tile(settings):
    bpy.context.object.active_material = old = textured("leaves", ROOT / "textures/leaves.png")
    assert bpy.ops.motex.tile() == {"FINISHED"}
    new, own = pixels("Image Texture"), pixels("Image Texture", old)
    assert np.abs(new - own)[64:-64, 64:-64].max() < 0.002
    assert np.abs(new[:, 0] - new[:, -1]).mean() < 0.7 * np.abs(own[:, 0] - own[:, -1]).mean()


def test_a_procedural_material_gets_a_clear_message(settings):
    material = textured("marble", ROOT / "textures/ice.png")
    tree = material.node_tree
    tree.links.new(
        tree.nodes.new("ShaderNodeTexNoise").outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"]
    )
    bpy.ops.motex.add_source(name="marble")
    with pytest.raises(RuntimeError, match="“marble”.*Base Color comes from “Noise Texture”.*bake"):
        bpy.ops.motex.blend()


@pytest.mark.filterwarnings("error")
def test_a_folder_may_be_relative_to_the_file(settings, tmp_path, capfd):
    (tmp_path / "moss").symlink_to(MOSS)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.motex.add_source(is_folder=True, name="//moss/")
    assert bpy.ops.motex.blend() == {"FINISHED"} and bpy.context.object.active_material.name == "moss"
    assert "relative" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(("key", "value"), [("ESC", "PRESS"), ("ESC", "RELEASE"), ("MOUSEMOVE", "NOTHING")])
def test_from_a_button_the_work_runs_aside_with_progress_and_can_be_cancelled(
    settings, extension, key, value
):
    """Blender as a module has no event loop, so this test sends the events."""
    blend = extension.operators.MOTEX_OT_blend
    operator = type(
        "Blend",
        (extension.operators.JobOperator,),
        {"start": blend.start, "finish": blend.finish, "report": Mock()},
    )()
    context = SimpleNamespace(
        scene=bpy.context.scene,
        object=bpy.context.object,
        window=None,
        window_manager=Mock(),
        screen=Mock(areas=[]),
    )
    settings.size = (1500, 1500)
    for _ in range(2):
        bpy.ops.motex.add_source(is_folder=True, name=str(MOSS))
    assert operator.invoke(context, None) == {"RUNNING_MODAL"} and not bpy.ops.motex.blend.poll()
    while extension.session.running.progress == 0:
        assert operator.modal(context, SimpleNamespace(type="TIMER")) == {"PASS_THROUGH"}

    layout = Mock()
    extension.panel.MOTEX_PT_panel.draw(SimpleNamespace(layout=layout), context)
    assert 0 < layout.progress.call_args.kwargs["factor"] < 1
    first = context.object
    bpy.ops.mesh.primitive_cube_add()
    context.object = bpy.context.object
    outcome = operator.modal(context, SimpleNamespace(type=key, value=value))
    while outcome == {"PASS_THROUGH"}:
        outcome = operator.modal(context, SimpleNamespace(type="TIMER"))
    assert (outcome, len(bpy.data.materials)) == (
        ({"CANCELLED"}, 0) if value == "PRESS" else ({"FINISHED"}, 1)
    )
    assert (
        first.active_material == next(iter(bpy.data.materials), None) and not context.object.active_material
    )
