"""What the panel sets. It is saved with the scene."""

# Blender reads its properties from annotations that are calls.
# mypy: disable-error-code="valid-type"

from typing import Any

import bpy
import motex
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

# Since 4.5, Blender warns of a path that begins with // unless it is told that it is resolved.
_PATH_OPTIONS = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def _weight_changed(_source: Any, _context: Any) -> None:
    session.follow_weights()


def _lie_changed(source: Any, _context: Any) -> None:
    for name, value in motex.lie(None if source.lie == "default" else source.lie).items():
        setattr(source, name, value)


class MotexSource(bpy.types.PropertyGroup):
    material: PointerProperty(type=bpy.types.Material, name="Material")
    folder: StringProperty(
        name="Folder",
        subtype="DIR_PATH",
        description="A folder of one material's maps",
        options=_PATH_OPTIONS,
    )
    is_folder: bpy.props.BoolProperty()
    weight: FloatProperty(name="Weight", default=0.5, min=0, max=1, subtype="FACTOR", update=_weight_changed)
    lie: EnumProperty(
        name="Lies like",
        items=[(name, name.title(), "") for name in ("default", "dust", "snow", "moss", "plaster", "puddle")],
        update=_lie_changed,
    )
    hollows: FloatProperty(name="Hollows", default=1, min=-1, max=1, description="1 fills the deepest first")
    patch_size: FloatProperty(name="Patches", min=0, max=1, description="A share of the shorter side")
    thickness: FloatProperty(name="Thickness", min=0, max=1, description="In units of the height map")

    def lying(self) -> dict[str, Any]:
        """As keywords of the module, with None for what is not changed."""
        lie = None if self.lie == "default" else self.lie
        own = {name: (getattr(self, name), start) for name, start in motex.lie(lie).items()}
        return {"lie": lie} | {
            name: None if abs(now - start) < 1e-6 else now for name, (now, start) in own.items()
        }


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
    pieces: bpy.props.BoolProperty(
        name="Whole pieces", default=True, description="Lay pebbles and leaves whole"
    )

    def keywords(self) -> dict[str, Any]:
        """For `motex.layers`."""
        (width, height), pieces = self.size, "auto" if self.pieces else "off"
        keywords = {"size": (height, width), "mix": self.mix, "seed": self.seed, "pieces": pieces}
        for source in self.sources if self.mix == "cover" else ():
            for name, value in source.lying().items():
                keywords.setdefault(name, []).append(value)
        return keywords

    def weights(self) -> list[float]:
        return [source.weight for source in self.sources]

    def setup(self) -> tuple[object, ...]:
        """All that the layers depend on."""
        sources = [
            source.folder if source.is_folder else source.material and source.material.session_uid
            for source in self.sources
        ]
        return (*sources, self.keywords())


CLASSES = (MotexSource, MotexSettings)
