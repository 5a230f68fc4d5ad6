"""The panel's buttons. From a button a job runs beside Blender, and from a script it is waited for."""

# Blender reads its properties from annotations that are calls.
# mypy: disable-error-code="valid-type"

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import bpy
import motex
from bpy.props import BoolProperty, IntProperty, StringProperty

from . import building, reading, session, tiling
from .colour import Pixels
from .jobs import Cancelled, Job, Progress

Outcome = set[str]


@dataclass
class Slot:
    """The place for a result, which stays the same whatever is selected while the job runs."""

    object_uid: int
    index: int

    @classmethod
    def active(cls, context: Any) -> "Slot | None":
        holder = context.object
        if holder is None or not hasattr(holder.data, "materials"):
            return None
        return cls(holder.session_uid, holder.active_material_index)

    def give(self, material: Any) -> None:
        holder = next((each for each in bpy.data.objects if each.session_uid == self.object_uid), None)
        if holder is None:
            return
        if self.index >= len(holder.material_slots):
            holder.data.materials.append(material)
            return
        slot = holder.material_slots[self.index]
        # The material that it replaces must outlast a save, even if nothing else uses it.
        if slot.material is not None:
            slot.material.use_fake_user = True
        slot.material = material


class JobOperator:
    """A subclass has `start`, which reads Blender's data and returns a job, and `finish`, which takes its result."""

    bl_options: ClassVar[set[str]] = {"REGISTER", "UNDO"}
    report: Any
    start: Any
    finish: Any

    @classmethod
    def poll(cls, _: Any) -> bool:
        return session.running is None

    def execute(self, context: Any) -> Outcome:
        return self._end(context) if self._begin(context) else {"CANCELLED"}

    def invoke(self, context: Any, _: Any) -> Outcome:
        if not self._begin(context):
            return {"CANCELLED"}
        self._timer = context.window_manager.event_timer_add(session.POLL_SECONDS, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Outcome:
        # Another tool may have taken the press of Esc, and left its release.
        if event.type == "ESC" and event.value == "PRESS":
            self._job.cancel()
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        for area in context.screen.areas:
            area.tag_redraw()
        if not self._job.is_done:
            return {"PASS_THROUGH"}
        context.window_manager.event_timer_remove(self._timer)
        return self._end(context)

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)
        self._job.cancel()
        session.running = None

    def _begin(self, context: Any) -> bool:
        try:
            self._job: Job[Any] = self.start(context)
        except ValueError as error:
            self.report({"ERROR"}, str(error))
            return False
        session.running = self._job
        self._slot = Slot.active(context)
        return True

    def _end(self, context: Any) -> Outcome:
        try:
            material = self.finish(context, self._job.result())
        except Cancelled:
            return {"CANCELLED"}
        except (ValueError, OSError, MemoryError, RuntimeError) as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        finally:
            session.running = None
        if self._slot is not None:
            self._slot.give(material)
        self.report({"INFO"}, f"Made the material “{material.name}”")
        return {"FINISHED"}


def _named(name: str, maps: dict[str, Pixels]) -> motex.Material:
    material = motex.Material(maps)
    material.name = name
    return material


class MOTEX_OT_blend(JobOperator, bpy.types.Operator):
    """Make a new material from the sources, and give it to the active object"""

    bl_idname = "motex.blend"
    bl_label = "Blend"

    def start(self, context: Any) -> Job[tuple[motex.Layers, building.Encoded]]:
        settings = context.scene.motex
        if not any(settings.weights()):
            raise ValueError("motex needs a source with some weight; add a material or a folder")
        if not all(source.folder if source.is_folder else source.material for source in settings.sources):
            raise ValueError("a source is empty; pick a material or a folder for it, or remove it")
        self._setup, self._weights = settings.setup(), settings.weights()
        weights, keywords = self._weights, settings.keywords()
        names = [
            bpy.path.abspath(source.folder) if source.is_folder else source.material.name
            for source in settings.sources
        ]
        maps = [None if source.is_folder else reading.maps_of(source.material) for source in settings.sources]
        self._name = " + ".join(
            Path(name).name if own is None else name for name, own in zip(names, maps, strict=True)
        )

        def work(progress: Progress) -> tuple[motex.Layers, building.Encoded]:
            sources = [
                motex.Material.open(name) if own is None else _named(name, own)
                for name, own in zip(names, maps, strict=True)
            ]
            # Layers at equal weights serve all weights.
            layers = motex.layers(sources, progress=progress, **keywords)
            return layers, building.Encoded.of(layers.mix(weights))

        return Job(work)

    def finish(self, context: Any, result: tuple[motex.Layers, building.Encoded]) -> Any:
        layers, maps = result
        material = building.new_material(self._name, maps)
        session.remember(layers, self._setup, self._weights, context.scene, material)
        return material


class MOTEX_OT_tile(JobOperator, bpy.types.Operator):
    """Make a copy of the active material that tiles, and use that"""

    bl_idname = "motex.tile"
    bl_label = "Make Active Material Tile"

    def start(self, context: Any) -> Job[dict[int, bytes]]:
        material = context.object and context.object.active_material
        if not material:
            raise ValueError("there is no active material; select an object that has one")
        name, stacks, self._uid = material.name, tiling.stacks_of(material), material.session_uid
        return Job(lambda progress: tiling.tiled(name, stacks, progress))

    def finish(self, _: Any, files: dict[int, bytes]) -> Any:
        material = next((each for each in bpy.data.materials if each.session_uid == self._uid), None)
        if material is None:
            raise ValueError("the material was deleted while its images were made to tile")
        return tiling.copy_with(material, files)


class MOTEX_OT_cancel(bpy.types.Operator):
    """Stop the work (Esc)"""

    bl_idname = "motex.cancel"
    bl_label = "Cancel"

    def execute(self, _: Any) -> Outcome:
        if session.running is not None:
            session.running.cancel()
        return {"FINISHED"}


class MOTEX_OT_add_source(bpy.types.Operator):
    """Add a source"""

    bl_idname = "motex.add_source"
    bl_label = "Add Source"
    bl_options: ClassVar[set[str]] = {"UNDO"}

    is_folder: BoolProperty(options={"SKIP_SAVE"})
    name: StringProperty(description="Of the material or the folder, for scripts", options={"SKIP_SAVE"})

    def execute(self, context: Any) -> Outcome:
        source = context.scene.motex.sources.add()
        source.is_folder = self.is_folder
        if self.is_folder:
            source.folder = self.name
        else:
            source.material = bpy.data.materials.get(self.name)
        return {"FINISHED"}


class MOTEX_OT_remove_source(bpy.types.Operator):
    """Remove this source"""

    bl_idname = "motex.remove_source"
    bl_label = "Remove Source"
    bl_options: ClassVar[set[str]] = {"UNDO"}

    index: IntProperty()

    def execute(self, context: Any) -> Outcome:
        context.scene.motex.sources.remove(self.index)
        return {"FINISHED"}


CLASSES = (MOTEX_OT_blend, MOTEX_OT_tile, MOTEX_OT_cancel, MOTEX_OT_add_source, MOTEX_OT_remove_source)
