"""Many blends at once: grids, animations and tile sets."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import _motex
from ._arrays import Array, FileName
from ._job import Form, Job, Source
from ._material import Export, Material
from ._settings import Arranging, Blending, Mix, Mixing, takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PREVIEW_SIDE = 1600


def _listed(sources: Sequence[Source] | FileName) -> Sequence[Source]:
    """A folder's name stands for its images, or for its materials."""
    if not isinstance(sources, str | os.PathLike):
        return sources
    # Materials that lie side by side have paths that name no file.
    return [path if path.exists() else Material.open(path) for path in _motex.sources_at(sources)]


class Grid:
    """A labelled sheet of blends, from `grid`. It shows itself in a notebook."""

    sheet: Array | Material

    def __init__(self, sheet: _motex.Material, lit: _motex.Material | None, form: Form) -> None:
        self.sheet = form.of(sheet)
        self._native, self._shown = sheet, lit or sheet

    def save(self, path: FileName) -> list[Path]:
        """Writes an image, or for materials a folder of maps. Returns the files."""
        if isinstance(self.sheet, Material):
            return self.sheet.save(path)
        self._native.save_main(path)
        return [Path(path)]

    def _repr_png_(self) -> bytes:
        return self._shown.preview(_PREVIEW_SIDE)


@takes(Blending)
def grid(
    sources: Sequence[Source] | FileName,
    *,
    steps: int = 5,
    plan: Literal["each", "shared"] = "each",
    cells: FileName | None = None,
    **settings: Unpack[Blending],
) -> Grid:
    """Makes a sheet of blends between the sources, or a folder's images, as `motex grid` does. `size` is a cell's."""
    with Job(_listed(sources), {**settings, "cell": "grid"}) as job:
        return Grid(*job.native.grid(steps, plan, cells), job.form)


@takes(Arranging)
def morph(
    sources: Sequence[Source] | FileName,
    path: FileName,
    *,
    frames: int = 48,
    **settings: Unpack[Arranging],
) -> list[Path]:
    """Writes a loop through the sources as a .gif, a .png or a folder of frames, as `motex morph` does."""
    with Job(_listed(sources), settings) as job:
        return [Path(file) for file in job.native.morph(path, frames)]


class TileSet:
    """Corner tiles, from `tileset`. In a notebook it shows a random map that is laid with them."""

    atlas: Array | Material
    corners: list[list[int]]
    """For each tile of the atlas, row by row: the sources at its corners, clockwise from the top left."""

    def __init__(self, native: _motex.TileSet, form: Form) -> None:
        self._native, self.atlas, self.corners = native, form.of(native.atlas()), native.corners()

    def save(self, folder: FileName, export: Export | None = None) -> list[Path]:
        """Writes the atlases, a .tsx for Tiled, a .tres for Godot and a preview. Returns the files.

        An export packs the maps that the set has, so make it with `estimate=True` if its sources lack any.
        """
        return [Path(file) for file in self._native.save(folder, export)]

    def _repr_png_(self) -> bytes:
        return self._native.preview().preview(_PREVIEW_SIDE)


@takes(Mixing)
def tileset(
    sources: Sequence[Source] | FileName,
    *,
    variants: int | None = None,
    padding: int = 0,
    border: float | None = None,
    outline: int = 0,
    shadow: int = 0,
    mix: Mix = "cover",
    **settings: Unpack[Mixing],
) -> TileSet:
    """Makes every corner tile of one to four sources, as `motex tileset` does. `size` is a tile's."""
    counts = {"variants": variants, "padding": padding, "outline": outline, "shadow": shadow}
    for name, count in counts.items():
        if count is not None and count < 0:
            raise ValueError(f"{name} cannot be {count}; use a whole number that is not negative")
    with Job(_listed(sources), {**settings, "mix": mix, "cell": "tile"}) as job:
        return TileSet(job.native.tileset({**counts, "border": border}), job.form)
