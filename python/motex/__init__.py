"""Blends textures through Wasserstein barycenters of their patches, and finds those of point clouds."""

import os
import sys

from ._synthesis import Layers, blend, fill, layers, tile
from ._transport import Plan, barycenter, plan

__all__ = ["Layers", "Plan", "barycenter", "blend", "fill", "layers", "plan", "tile"]

# Outside a desktop session, Mesa's adapter-sorting layer prints errors about the missing display.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")
