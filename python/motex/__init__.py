"""Blends textures through Wasserstein barycenters of their patches, and finds those of point clouds."""

from ._figures import Grid, TileSet, grid, morph, tileset
from ._material import Material
from ._project import Project
from ._settings import lie
from ._synthesis import Layers, blend, fill, layers, material, tile
from ._transport import Plan, barycenter, plan

__all__ = [
    "Grid",
    "Layers",
    "Material",
    "Plan",
    "Project",
    "TileSet",
    "barycenter",
    "blend",
    "fill",
    "grid",
    "layers",
    "lie",
    "material",
    "morph",
    "plan",
    "tile",
    "tileset",
]
