"""A blend that can be saved, opened again and taken further."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from . import _motex
from ._arrays import FileName, Image, Images
from ._job import Arguments, Form, Source, sides, to_json, weighting
from ._material import log
from ._settings import Gradient, Planning, Progress, Remixing, Size, takes
from ._synthesis import ArrayOrMaterial

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Project:
    """A blend with its sources and its layout, as the studio and `motex blend --project` save it."""

    @takes(Planning)
    def __init__(
        self,
        sources: Sequence[Source],
        weights: ArrayLike | None = None,
        *,
        masks: Sequence[Image] | None = None,
        gradient: Gradient | None = None,
        **settings: Unpack[Planning],
    ) -> None:
        """Of what `blend` makes of the same arguments. The layout is made when it is first needed."""
        arguments = Arguments(sources, settings)
        self._native = _motex.Project(
            arguments.sources, arguments.options, weighting(weights, masks, gradient)
        )
        self._form, self._progress = arguments.form, arguments.progress
        log(self._native.take_notes())

    @classmethod
    def _of(cls, native: _motex.Project, form: Form, progress: Progress | None) -> Project:
        project = cls.__new__(cls)
        project._native, project._form, project._progress = native, form, progress
        log(native.take_notes())
        return project

    @classmethod
    def open(cls, path: FileName) -> Project:
        """Reads a .motex file of this release or of any earlier one."""
        native = _motex.Project.open(path)
        return cls._of(native, Form(None if native.is_material() else Images([])), None)

    def save(self, path: FileName) -> None:
        """Writes a .motex file, with its sources and its layout."""
        self._native.save(path)
        log(self._native.take_notes())

    @takes(Remixing, has_defaults=False)
    def changed(
        self,
        weights: ArrayLike | None = None,
        *,
        masks: Sequence[Image] | None = None,
        gradient: Gradient | None = None,
        **settings: Unpack[Remixing],
    ) -> Project:
        """A project in which only this differs. Every stone stays in its place, unless the seed is another."""
        is_weighed = any(given is not None for given in (weights, masks, gradient))
        native = self._native.changed(
            weighting(weights, masks, gradient) if is_weighed else None, to_json(settings)
        )
        return self._of(native, self._form, self._progress)

    def render(self, size: Size | None = None, *, progress: Progress | None = None) -> ArrayOrMaterial:
        """The picture, at its own resolution or at another in the same proportions."""
        result = self._native.render(sides(size), progress or self._progress)
        log(self._native.take_notes())
        return self._form.of(result)

    @property
    def job(self) -> dict[str, Any]:
        """Its settings, as `--json` gives them."""
        return cast(dict[str, Any], json.loads(self._native.job()))

    @property
    def size(self) -> tuple[int, int]:
        """The height and the width."""
        width, height = self.job["size"]
        return height, width

    def __repr__(self) -> str:
        return f"<Project of {len(self.job['sources'])} sources at {self.size[1]}×{self.size[0]}>"
