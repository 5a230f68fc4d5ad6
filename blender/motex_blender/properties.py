"""What the panel sets. It is saved with the scene."""

# Blender reads its properties from annotations that are calls.
# mypy: disable-error-code="valid-type"

from typing import Any

import bpy
from bpy.props import (
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from . import session


def _weight_changed(_source: Any, _context: Any) -> None:
    session.follow_weights()


class MotexSource(bpy.types.PropertyGroup):
    material: PointerProperty(type=bpy.types.Material, name="Material")
    folder: StringProperty(name="Folder", subtype="DIR_PATH", description="A folder of one material's maps")
    is_folder: bpy.props.BoolProperty()
    weight: FloatProperty(name="Weight", default=0.5, min=0, max=1, subtype="FACTOR", update=_weight_changed)


class MotexSettings(bpy.types.PropertyGroup):
    sources: CollectionProperty(type=MotexSource)
    mix: EnumProperty(
        name="Mix",
        items=[
            ("average", "Average", "One material between the sources"),
            ("cover", "Cover", "Each source covers its share of the area"),
        ],
    )
    size: IntVectorProperty(name="Size", size=2, default=(1024, 1024), min=16, max=16384, subtype="XYZ")
    seed: IntProperty(name="Seed", min=0, description="Another seed gives another layout")

    def weights(self) -> list[float]:
        return [source.weight for source in self.sources]

    def setup(self) -> tuple[object, ...]:
        """All that the layers depend on."""
        sources = [
            source.folder if source.is_folder else source.material and source.material.session_uid
            for source in self.sources
        ]
        return (*sources, self.mix, *self.size, self.seed)


CLASSES = (MotexSource, MotexSettings)
