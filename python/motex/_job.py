"""From the keywords that the functions share to a native synthesizer, and from its results back."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Array, Image, Images, numbers, packed
from ._material import Material, log
from ._settings import Gradient, Size

Source: TypeAlias = Image | Material

# Outside a desktop session, Mesa's adapter-sorting layer prints errors about the missing display.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")


def weighting(
    weights: ArrayLike | None, masks: Sequence[Image] | None, gradient: Gradient | None
) -> dict[str, object]:
    if sum(given is not None for given in (weights, masks, gradient)) > 1:
        raise ValueError("weights, masks and a gradient would each decide the mix; give only one")
    return {
        "weights": None if weights is None else numbers(weights),
        "masks": None if masks is None else Images(masks).packed,
        "gradient": gradient,
    }


def _opened(source: Source) -> Source:
    """A folder or an archive is a material."""
    if isinstance(source, str | os.PathLike) and (
        Path(source).is_dir() or Path(source).suffix.lower() == ".zip"
    ):
        return Material.open(source)
    return source


def _name(source: Source, index: int) -> str:
    if isinstance(source, str | os.PathLike):
        return str(source)
    return isinstance(source, Material) and source.name or f"source {index}"


def _masks(avoid: Any, count: int) -> list[Any]:
    """A mask is itself an array, so only a list or a tuple of them is one for each source."""
    masks = [None] * count if avoid is None else list(avoid) if isinstance(avoid, list | tuple) else [avoid]
    if len(masks) != count:
        raise ValueError(f"{len(masks)} value(s) of avoid for {count} source(s); give one per source")
    return [None if mask is None else packed(mask) for mask in masks]


def to_json(settings: Mapping[str, Any]) -> str:
    for name, value in settings.items():
        if any(isinstance(part, float) and not np.isfinite(part) for part in np.ravel(value).tolist()):
            raise ValueError(f"{name} of {value} is out of range; use finite numbers")
    return json.dumps(settings, default=lambda value: np.asarray(value).tolist())


def sides(size: Size | None) -> tuple[int, ...] | None:
    """The width and the height, from an array's shape."""
    both = None if size is None else tuple(np.broadcast_to(size, 2).tolist()[::-1])
    if both is not None and min(both) < 0:
        raise ValueError(f"a size cannot be {size}; use a side, or a height and a width, in pixels")
    return both


class Arguments:
    """Sources and keywords, as the native half takes them."""

    def __init__(self, sources: Sequence[Source], keywords: Mapping[str, Any]) -> None:
        if isinstance(sources, str | os.PathLike | Material):
            raise TypeError("give a list of images or materials, even of one")
        opened = [_opened(source) for source in sources]
        self.has_materials = keywords.get("estimate") or any(
            isinstance(source, Material) for source in opened
        )
        given_images = Images([source for source in opened if not isinstance(source, Material)])
        self.form = Form(None if self.has_materials else given_images)

        images = iter(given_images.packed)
        settings = dict(keywords)
        cell, layout, self.progress = (settings.pop(name, None) for name in ("cell", "layout", "progress"))
        masks = _masks(settings.pop("avoid", None), len(opened))
        self.sources = [
            {
                "source": source._native if isinstance(source, Material) else next(images),
                "label": {"name": _name(source, index), "avoid": masks[index]},
            }
            for index, source in enumerate(opened)
        ]
        settings["size"] = sides(settings.get("size"))
        if settings.get("corners") is not None:
            settings["corners"] = np.reshape(settings["corners"], (4, 2))
        layout = None if layout is None else packed(layout)
        self.options = {"settings": to_json(settings), "cell": cell, "layout": layout}


class Job(Arguments):
    """A synthesizer, for a `with` block. Its notes are logged at the end of that."""

    def __init__(self, sources: Sequence[Source], keywords: Mapping[str, Any]) -> None:
        super().__init__(sources, keywords)
        self.native = _motex.Synthesizer(self.sources, self.options, self.progress)

    def __enter__(self) -> Job:  # noqa: PYI034, since Self needs Python 3.11
        return self

    def __exit__(self, *_: object) -> None:
        log(self.native.take_notes())


class Form:
    """Gives results as the sources came: as materials if any was one, and else as arrays."""

    def __init__(self, images: Images | None) -> None:
        self._images = images

    def of(self, result: _motex.Material) -> Array | Material:
        if self._images is None:
            return Material._of(result)
        return self._images.unpack(result.map(result.names()[0]))
