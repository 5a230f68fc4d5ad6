"""Several maps of one surface."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Literal, TypeAlias

from . import _motex
from ._arrays import Array, FileName, Image, Images, packed

Export: TypeAlias = Literal["gltf", "unreal", "unity", "terrain3d"]

PREVIEW_SIDE = 512


def log(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger("motex").info(note)


class Material(Mapping[str, Array]):
    """Maps of one size, by their names: color, height, normal, roughness, occlusion, metalness, opacity and emission.

    `material["height"]` gives a copy as an array. Normals follow OpenGL's convention, with green upwards.
    """

    name: str | None = None
    """What notes and errors call it."""

    def __init__(
        self,
        maps: Mapping[str, Image] | None = None,
        *,
        others: Mapping[str, Image] | None = None,
        **more: Image,
    ) -> None:
        """From arrays or files, as in `Material(color=..., normal=...)`. All get the size of the largest.

        `others` has up to eight maps of other names, which are carried along as data.
        """
        self._native = _motex.Material(
            {name: packed(image) for name, image in {**(maps or {}), **more}.items()},
            {name: packed(image) for name, image in (others or {}).items()},
        )

    @classmethod
    def _of(cls, native: _motex.Material) -> Material:
        material = cls.__new__(cls)
        material._native = native
        return material

    @classmethod
    def open(cls, path: FileName) -> Material:
        """Reads a folder of maps, or a .zip of one, as `motex blend --materials` does."""
        native, notes = _motex.Material.open(path)
        log(notes)
        material = cls._of(native)
        material.name = str(path)
        return material

    def save(self, folder: FileName, export: Export | None = None) -> list[Path]:
        """Writes its maps, named after the folder, and packed for an engine if one is given. Returns the files."""
        files, notes = self._native.save(folder, export)
        log(notes)
        return [Path(file) for file in files]

    def encode(self, name: str) -> bytes:
        """One map as the bytes of a PNG file, or of an EXR file if it is float."""
        return self._native.encode(name)

    @property
    def size(self) -> tuple[int, int]:
        """The height and the width."""
        return self._native.size()

    def __getitem__(self, name: str) -> Array:
        return Images([]).unpack(self._native.map(name))

    def __contains__(self, name: object) -> bool:
        return name in self._native.names()

    def __iter__(self) -> Iterator[str]:
        return iter(self._native.names())

    def __len__(self) -> int:
        return len(self._native.names())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Material):
            return NotImplemented
        return list(self) == list(other) and all(
            self._native.map(name) == other._native.map(name) for name in self
        )

    def __repr__(self) -> str:
        return f"<Material of {self.size[1]}×{self.size[0]}: {', '.join(self)}>"

    def _repr_png_(self) -> bytes:
        return self._native.preview(PREVIEW_SIDE)
