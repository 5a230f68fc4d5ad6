"""The keywords that the functions share. Their defaults and ranges are those of the native job."""

from __future__ import annotations

import functools
import inspect
import json
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, cast

from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Image
from ._transport import Algorithm

Size: TypeAlias = int | tuple[int, int]
PerSource: TypeAlias = float | Sequence[float]
Tint: TypeAlias = str | Sequence[str | None] | None
Turn: TypeAlias = float | Literal["auto"] | None
Lie: TypeAlias = Literal["dust", "snow", "moss", "plaster", "puddle"] | None
PerCover: TypeAlias = float | Sequence[float | None] | None
Mix: TypeAlias = Literal["average", "cover"]
Gradient: TypeAlias = Literal["horizontal", "vertical", "corners"]
Wrap: TypeAlias = Literal["both", "x", "y", "none"]
Vary: TypeAlias = Literal["none", "flip", "rotate"]
Method: TypeAlias = Literal["layers", "patches"]
Quality: TypeAlias = Literal["draft", "normal", "best"]
Backend: TypeAlias = Literal["auto", "gpu", "cpu"]
Progress: TypeAlias = Callable[[float], object]

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Working(TypedDict, total=False):
    source_size: int | None
    scale: PerSource | None
    even: bool
    estimate: bool
    grey: bool
    quality: Quality
    seed: int
    backend: Backend
    progress: Progress | None


class Tiling(Working, total=False):
    size: Size | None
    wrap: Wrap
    corners: ArrayLike | None


class Photographing(TypedDict, total=False):
    size: Size | None
    source_size: int | None
    wrap: Wrap
    corners: ArrayLike | None
    quality: Quality
    seed: int
    backend: Backend
    progress: Progress | None


class Filling(Working, total=False):
    avoid: Sequence[Image | None] | None


class Looks(TypedDict, total=False):
    softness: float
    lie: Lie | Sequence[Lie]
    hollows: PerCover
    patch_size: PerCover
    thickness: PerCover
    tint: Tint
    brightness: PerSource
    roughness: PerSource
    elevation: PerSource
    relief: PerSource


class Remixing(Looks, total=False):
    seed: int
    backend: Backend


class Mixing(Filling, Looks, total=False):
    size: Size | None
    pieces: Literal["auto", "off"]
    rotate: Turn | Sequence[Turn]
    vary: Vary


class Arranging(Mixing, total=False):
    mix: Mix
    keep: int | None
    layout: Image | None
    wrap: Wrap


class Planning(Arranging, total=False):
    algorithm: Algorithm
    refine: int


class Blending(Planning, total=False):
    method: Method


def lie(name: Lie) -> dict[str, float]:
    """The `hollows`, `patch_size` and `thickness` that a way to lie starts with."""
    return cast(dict[str, float], json.loads(_motex.starting_values(name)))


def takes(keywords: type, has_defaults: bool = True) -> Callable[[_Function], _Function]:
    """Spells out a function's `**settings` in its signature, with their defaults, and refuses all others."""
    defaults = {**json.loads(_motex.defaults()), "tint": None, "rotate": "auto"}

    def decorate(function: _Function) -> _Function:
        own = inspect.signature(function)
        parameters = [one for one in own.parameters.values() if one.kind != one.VAR_KEYWORD]
        for name, annotation in keywords.__annotations__.items():
            kind, text = inspect.Parameter.KEYWORD_ONLY, getattr(annotation, "__forward_arg__", annotation)
            default = defaults.get(name) if has_defaults else ...
            parameters.append(inspect.Parameter(name, kind, default=default, annotation=text))
        signature = own.replace(parameters=parameters)

        @functools.wraps(function)
        def checked(*arguments: Any, **settings: Any) -> Any:
            try:
                signature.bind(*arguments, **settings)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(*arguments, **settings)

        cast(Any, checked).__signature__ = signature
        return cast(_Function, checked)

    return decorate
