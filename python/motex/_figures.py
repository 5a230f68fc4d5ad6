"""Many blends at once: grids, animations and tile sets."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import _motex
from ._arrays import Array, FileName
from ._job import Form, Job, Source
from ._material import Material
from ._settings import Arranging, Blending, Mix, Mixing, takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PREVIEW_SIDE = 1600


def _listed(sources: Sequence[Source] | FileName) -> Sequence[Source]:
    """A folder's name stands for its images."""
    return _motex.sources_at(sources) if isinstance(sources, str | os.PathLike) else sources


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

    def save(self, folder: FileName) -> list[Path]:
        """Writes the atlases, a .tsx for Tiled and a preview. Returns the files."""
        return [Path(file) for file in self._native.save(folder)]

    def _repr_png_(self) -> bytes:
        return self._native.preview().preview(_PREVIEW_SIDE)


@takes(Mixing)
def tileset(
    sources: Sequence[Source] | FileName,
    *,
    variants: int = 1,
    mix: Mix = "cover",
    **settings: Unpack[Mixing],
) -> TileSet:
    """Makes every corner tile between two to four sources, as `motex tileset` does. `size` is a tile's."""
    with Job(_listed(sources), {**settings, "mix": mix, "cell": "tile"}) as job:
        return TileSet(job.native.tileset(variants), job.form)
