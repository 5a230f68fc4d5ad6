"""The motex tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from . import session


class MOTEX_PT_panel(bpy.types.Panel):
    bl_label = "motex"
    bl_category = "motex"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.motex
        for index, source in enumerate(settings.sources):
            column = layout.column(align=True)
            row = column.row(align=True)
            row.prop(source, "folder" if source.is_folder else "material", text="")
            row.operator("motex.remove_source", text="", icon="X").index = index
            column.prop(source, "weight")
            if settings.mix == "cover":
                row = column.row(align=True)
                row.prop(source, "lie", text="")
                for name in ("hollows", "patch_size", "thickness"):
                    row.prop(source, name)
        row = layout.row(align=True)
        row.operator("motex.add_source", text="Material", icon="ADD")
        row.operator("motex.add_source", text="Folder", icon="ADD").is_folder = True
        layout.row().prop(settings, "mix", expand=True)
        layout.row().prop(settings, "size")
        layout.prop(settings, "seed")
        layout.prop(settings, "pieces")

        if session.running is not None:
            layout.progress(factor=session.running.progress, text="Working…")
            layout.operator("motex.cancel")
            return
        layout.operator("motex.blend")
        if session.failure:
            layout.label(text=session.failure, icon="ERROR")
        elif session.is_live():
            layout.label(text="Weights now mix again at once")
        layout.separator()
        layout.operator("motex.tile")


CLASSES = (MOTEX_PT_panel,)
