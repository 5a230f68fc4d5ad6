"""A copy of a material in which every image tiles. All of its nodes stay as they are."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import bpy
import motex
import numpy as np
from numpy.typing import NDArray

from . import colour, images, reading
from .images import Unreadable
from .jobs import Progress
from .links import Node, Socket, inputs_of, output_of, upstream


@dataclass
class Stack:
    """Images that lie on each other, and so must change in the same places."""

    # Their values as they are stored, by the image's session_uid.
    images: dict[int, NDArray[Any]] = field(default_factory=dict)
    # Those whose alpha is not their opacity.
    packed: set[int] = field(default_factory=set)
    # The colour, the height and the normals, in which motex finds joints and stones.
    guides: dict[str, NDArray[Any]] = field(default_factory=dict)


def stacks_of(material: Any) -> list[Stack]:
    output = output_of(material)
    nodes = list(upstream(inputs_of(output))) if output else []
    stacks: dict[object, Stack] = {}
    try:
        for node in nodes:
            if node.type == "TEX_IMAGE":
                pixels = _array(node)
                stack = stacks.setdefault(_placement(node), Stack())
                stack.images[node.image.session_uid] = pixels
                is_data = node.image.colorspace_settings.is_data
                if pixels.shape[2] == 4 and (is_data or node.image.alpha_mode == "CHANNEL_PACKED"):
                    stack.packed.add(node.image.session_uid)
                if not is_data:
                    stack.guides.setdefault("color", pixels[..., :3])
        if not stacks:
            raise Unreadable("it has no image textures")
    except Unreadable as cause:
        raise Unreadable(f"motex cannot tile “{material.name}”: {cause}; bake it to images first") from None
    for stack in stacks.values():
        _add_relief(stack, nodes)
        stack.guides.setdefault("color", next(iter(stack.images.values()))[..., :3])
    return list(stacks.values())


def tiled(name: str, stacks: list[Stack], progress: Progress) -> dict[int, bytes]:
    """Each image as a file. This touches none of Blender's data."""
    files: dict[int, bytes] = {}

    def advance(index: int, done: float) -> None:
        progress((index + done) / len(stacks))

    for index, stack in enumerate(stacks):
        others: dict[str, NDArray[Any]] = {}
        for uid, pixels in stack.images.items():
            # motex ignores the colour under transparent pixels, so other data in an alpha goes apart.
            parts = np.split(pixels, [3], axis=2) if uid in stack.packed else [pixels]
            others.update(zip((f"image_{uid}", f"alpha_{uid}"), parts, strict=False))
        source = motex.Material(stack.guides, others=others)
        source.name = name
        result = motex.tile(source, progress=partial(advance, index))
        files |= {uid: _file(result, uid) for uid in stack.images}
    return files


def _file(result: motex.Material, uid: int) -> bytes:
    if f"alpha_{uid}" not in result:
        return result.encode(f"image_{uid}")
    rgb, alpha = result[f"image_{uid}"], result[f"alpha_{uid}"]
    if rgb.dtype != alpha.dtype:
        rgb, alpha = (part if part.dtype.kind == "f" else part / 65535 for part in (rgb, alpha))
    return motex.Material(height=np.dstack([rgb, alpha])).encode("height")


def copy_with(material: Any, files: dict[int, bytes]) -> Any:
    copy = material.copy()
    copy.name, copy.use_fake_user = f"{material.name} tiling", True
    twins = {}
    for image in [image for image in bpy.data.images if image.session_uid in files]:
        twins[image] = twin = bpy.data.images.new(f"{image.name} tiling", 1, 1)
        images.fill(twin, files[image.session_uid], image.colorspace_settings.is_data)
        if not image.is_float:
            twin.colorspace_settings.name = image.colorspace_settings.name
        if image.alpha_mode in ("CHANNEL_PACKED", "NONE"):
            twin.alpha_mode = image.alpha_mode
    _swap(copy.node_tree, twins)
    return copy


def _swap(tree: Any, twins: dict[Any, Any]) -> None:
    for node in tree.nodes:
        if node.type == "TEX_IMAGE" and node.image in twins:
            node.image = twins[node.image]
        # Other materials may share a group.
        elif node.type == "GROUP" and _shows_any(node.node_tree, twins):
            node.node_tree = node.node_tree.copy()
            _swap(node.node_tree, twins)


def _shows_any(tree: Any, twins: dict[Any, Any]) -> bool:
    return tree is not None and any(
        _shows_any(node.node_tree, twins) if node.type == "GROUP" else getattr(node, "image", None) in twins
        for node in tree.nodes
    )


def _array(node: Node) -> NDArray[Any]:
    pixels, image = images.stored(node), node.image
    if image.is_float and not image.colorspace_settings.is_data:
        pixels[..., :3] = colour.for_motex(pixels[..., :3])
    if pixels[..., 3].min() >= 1:
        pixels = pixels[..., : 1 if np.all(pixels[..., :3] == pixels[..., :1]) else 3]
    return pixels if image.is_float else np.rint(255 * pixels).astype(np.uint8)


def _placement(node: Node) -> object:
    """A detail map repeats at a scale of its own."""
    scale = np.ones(3)
    for mapping in upstream([node.inputs["Vector"]]):
        if mapping.type == "MAPPING":
            scale *= mapping.inputs["Scale"].default_value
    width, height = node.image.size
    return (round(width / height, 2), *np.abs(scale).round(3))


def _add_relief(stack: Stack, nodes: list[Node]) -> None:
    def is_of_stack(socket: Socket) -> bool:
        uids = {node.image.session_uid for node in upstream([socket]) if node.type == "TEX_IMAGE"}
        return bool(uids) and uids <= stack.images.keys()

    for node in nodes:
        try:
            if (
                node.type == "NORMAL_MAP"
                and "normal" not in stack.guides
                and is_of_stack(node.inputs["Color"])
            ):
                stack.guides["normal"] = reading.open_gl_normals(node)
            if node.type in ("BUMP", "DISPLACEMENT") and is_of_stack(node.inputs["Height"]):
                stack.guides["height"] = reading.height_of(node)
        except Unreadable:
            # The colour guides well enough.
            continue
