"""The job under way, and the layers of the last blend, which a changed weight mixes again."""

from dataclasses import dataclass
from typing import Any

import bpy
import motex

from . import building
from .jobs import Cancelled, Job

POLL_SECONDS = 0.05
# On the blend's material, so that undo takes it back together with the images.
_MIXED_AT = "motex_weights"


@dataclass
class Blend:
    layers: motex.Layers
    setup: tuple[object, ...]
    # Undo replaces all of Blender's data, but these stay.
    scene_uid: int
    material_uid: int


@dataclass
class Remix:
    weights: list[float]
    job: Job[building.Encoded]


running: Job[Any] | None = None
blend: Blend | None = None
failure = ""
_remix: Remix | None = None


def remember(
    layers: motex.Layers, setup: tuple[object, ...], weights: list[float], scene: Any, material: Any
) -> None:
    global blend, _remix
    blend, _remix = Blend(layers, setup, scene.session_uid, material.session_uid), None
    material[_MIXED_AT] = weights
    follow_weights()


def _target() -> tuple[Any, Any] | None:
    """The settings and the material of the last blend, if both are still there and its layers fit them."""
    if blend is None:
        return None
    scene = next((scene for scene in bpy.data.scenes if scene.session_uid == blend.scene_uid), None)
    material = next((each for each in bpy.data.materials if each.session_uid == blend.material_uid), None)
    return (scene.motex, material) if scene and material and scene.motex.setup() == blend.setup else None


def is_live() -> bool:
    return _target() is not None


def follow_weights() -> None:
    """Without a window there are no timers, and a script wants the result at once."""
    if bpy.app.background:
        while _advance(waits=True) is not None:
            pass
    elif not bpy.app.timers.is_registered(_advance):
        bpy.app.timers.register(_advance)


def _advance(waits: bool = False) -> float | None:
    """Shows a mix that has finished, and starts the next if the weights have moved on. None once they agree."""
    global _remix, failure
    target = _target()
    if target is None or blend is None:
        return None
    settings, material = target
    if _remix is not None:
        if not (waits or _remix.job.is_done):
            return POLL_SECONDS
        finished, _remix = _remix, None
        try:
            building.show(material, finished.job.result())
        except (Cancelled, ValueError, MemoryError, RuntimeError) as error:
            failure = str(error)
            return None
        material[_MIXED_AT], failure = finished.weights, ""
    weights, layers = settings.weights(), blend.layers
    if weights == list(material.get(_MIXED_AT, [])) or not any(weights):
        return None
    _remix = Remix(weights, Job(lambda _: building.Encoded.of(layers.mix(weights))))
    return POLL_SECONDS


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def after_undo(*_: object) -> None:
    """Undo keeps the images' old pixels on show, so they are mixed again."""
    target = _target()
    if target is not None:
        target[1].pop(_MIXED_AT, None)
        follow_weights()


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def forget(*_: object) -> None:
    global running, blend, failure, _remix
    if running is not None:
        running.cancel()
    running, blend, failure, _remix = None, None, "", None
