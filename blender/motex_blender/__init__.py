"""motex in Blender: a side panel over the Python module."""

import bpy

from . import operators, panel, properties, session

_CLASSES = (*properties.CLASSES, *operators.CLASSES, *panel.CLASSES)
_HANDLERS = (
    ("undo_post", session.after_undo),
    ("redo_post", session.after_undo),
    ("load_pre", session.forget),
)


def register() -> None:
    for kind in _CLASSES:
        bpy.utils.register_class(kind)
    bpy.types.Scene.motex = bpy.props.PointerProperty(type=properties.MotexSettings)
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    session.forget()
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    del bpy.types.Scene.motex
    for kind in reversed(_CLASSES):
        bpy.utils.unregister_class(kind)
