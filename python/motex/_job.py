"""From the keywords that the functions share to a native synthesizer, and from its results back."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Array, Image, Images, numbers, packed
from ._material import Material, log

Source: TypeAlias = Image | Material
Size: TypeAlias = int | tuple[int, int]
PerSource: TypeAlias = float | Sequence[float]
Tint: TypeAlias = str | Sequence[str | None] | None
Mix: TypeAlias = Literal["average", "cover"]
Gradient: TypeAlias = Literal["horizontal", "vertical", "corners"]
Wrap: TypeAlias = Literal["both", "x", "y", "none"]
Vary: TypeAlias = Literal["none", "flip", "rotate"]
Method: TypeAlias = Literal["layers", "patches"]
Quality: TypeAlias = Literal["draft", "normal", "best"]
Backend: TypeAlias = Literal["auto", "gpu", "cpu"]
Progress: TypeAlias = Callable[[float], object]

# For the functions that lack these keywords.
_DEFAULTS: dict[str, Any] = {
    "size": None,
    "cell": None,
    "source_size": None,
    "corners": None,
    "mix": "average",
    "softness": 0.15,
    "keep": None,
    "layout": None,
    "wrap": "both",
    "vary": "none",
    "method": "layers",
    "algorithm": "greedy",
    "refine": 0,
    "tint": None,
    "brightness": 1.0,
    "roughness": 0.0,
    "elevation": 0.0,
    "relief": 1.0,
}
_PER_SOURCE = ("scale", "avoid", "tint", "brightness", "roughness", "elevation", "relief")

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


def _for_each(keyword: str, value: Any, count: int) -> list[Any]:
    """A mask is itself an array, so only a list or a tuple of them is one for each source."""
    is_several = isinstance(value, list | tuple) or keyword != "avoid" and np.ndim(value) > 0
    values = list(value) if is_several else [value]
    if len(values) not in (1, count) or keyword == "avoid" and value is not None and len(values) != count:
        raise ValueError(f"{len(values)} value(s) of {keyword} for {count} source(s); give one per source")
    return values if len(values) == count else values * count


def _colour(tint: str | None) -> list[float]:
    try:
        red, green, blue = bytes.fromhex("ffffff" if tint is None else tint.removeprefix("#"))
    except (ValueError, AttributeError):
        raise ValueError(f"a tint cannot be {tint!r}; write it as '#ffd0a0'") from None
    return [red / 255, green / 255, blue / 255]


def _sides(size: Size | None) -> tuple[int, ...] | None:
    sides = None if size is None else tuple(np.broadcast_to(size, 2).tolist())
    if sides is not None and min(sides) < 0:
        raise ValueError(f"a size cannot be {size}; use a side, or a height and a width, in pixels")
    return sides


class Job:
    """A synthesizer, for a `with` block. Its notes are logged at the end of that."""

    def __init__(self, sources: Sequence[Source], keywords: Mapping[str, Any]) -> None:
        if isinstance(sources, str | os.PathLike | Material):
            raise TypeError("give a list of images or materials, even of one")
        opened = [_opened(source) for source in sources]
        options = {**_DEFAULTS, **keywords}
        self.has_materials = any(isinstance(source, Material) for source in opened)
        self._images = Images([source for source in opened if not isinstance(source, Material)])

        images = iter(self._images.packed)
        columns = {keyword: _for_each(keyword, options[keyword], len(opened)) for keyword in _PER_SOURCE}
        entries = []
        for index, source in enumerate(opened):
            entry = {keyword: values[index] for keyword, values in columns.items()}
            entry["source"] = source._native if isinstance(source, Material) else next(images)
            entry["name"] = _name(source, index)
            entry["avoid"] = None if entry["avoid"] is None else packed(entry["avoid"])
            entry["tint"] = _colour(entry["tint"])
            entries.append(entry)

        options["size"] = _sides(options["size"])
        if options["layout"] is not None:
            options["layout"] = packed(options["layout"])
        if options["corners"] is not None:
            options["corners"] = np.reshape(options["corners"], (4, 2)).tolist()
        self.native = _motex.Synthesizer(entries, options, options["progress"])

    def __enter__(self) -> Job:  # noqa: PYI034, since Self needs Python 3.11
        return self

    def __exit__(self, *_: object) -> None:
        log(self.native.take_notes())

    @property
    def form(self) -> Form:
        return Form(None if self.has_materials else self._images)


class Form:
    """Gives results as the sources came: as materials if any was one, and else as arrays."""

    def __init__(self, images: Images | None) -> None:
        self._images = images

    def of(self, result: _motex.Material) -> Array | Material:
        if self._images is None:
            return Material._of(result)
        return self._images.unpack(result.map(result.names()[0]))
