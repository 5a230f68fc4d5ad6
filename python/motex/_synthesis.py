"""Textures. An image is an array of grey, grey and alpha, RGB or RGBA, or a file's name."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Array, Image, Images, Packed, numbers

Size: TypeAlias = int | tuple[int, int]
Mix: TypeAlias = Literal["average", "cover"]
Quality: TypeAlias = Literal["draft", "normal", "best"]
Backend: TypeAlias = Literal["auto", "gpu", "cpu"]

_DEFAULTS = {
    "mix": "average",
    "softness": 0.15,
    "keep": None,
    "layout": None,
    "even": False,
    "method": "layers",
}


def _packed(image: Image | None) -> Packed | None:
    return None if image is None else Images([image]).packed[0]


def _weighting(
    weights: ArrayLike | None, masks: Sequence[Image] | None
) -> tuple[list[float] | None, list[Packed] | None]:
    if weights is not None and masks is not None:
        raise ValueError("weights and masks would each decide the mix; give only one")
    return None if weights is None else numbers(weights), None if masks is None else Images(masks).packed


@contextmanager
def _synthesizer(images: Images, size: Size | None, **options: object) -> Iterator[_motex.Synthesizer]:
    sides = None if size is None else tuple(np.broadcast_to(size, 2).tolist())
    if sides is not None and min(sides) < 0:
        raise ValueError(f"a size cannot be {size}; use a side, or a height and a width, in pixels")
    synthesizer = _motex.Synthesizer(images.packed, {**_DEFAULTS, **options, "size": sides})
    try:
        yield synthesizer
    finally:
        for note in synthesizer.take_notes():
            logging.getLogger("motex").info(note)


def blend(
    sources: Sequence[Image],
    weights: ArrayLike | None = None,
    *,
    masks: Sequence[Image] | None = None,
    size: Size | None = None,
    mix: Mix = "average",
    softness: float = 0.15,
    keep: int | None = None,
    layout: Image | None = None,
    method: Literal["layers", "patches"] = "layers",
    quality: Quality = "normal",
    seed: int = 0,
    backend: Backend = "auto",
) -> Array:
    """Makes a texture that tiles, as `motex blend` does.

    `size` is a side, or (height, width) as in an array's shape. `keep` is a source's index.
    """
    images, weighting = Images(sources), _weighting(weights, masks)
    with _synthesizer(
        images,
        size,
        mix=mix,
        softness=softness,
        keep=keep,
        layout=_packed(layout),
        method=method,
        quality=quality,
        seed=seed,
        backend=backend,
    ) as native:
        return images.unpack(native.blend(weighting))


class Layers:
    """One layout in each source's material, from `layers`. It mixes again in milliseconds."""

    def __init__(self, native: _motex.Layers, images: Images) -> None:
        self._native, self._images = native, images

    @property
    def alignment(self) -> float:
        """The mean correlation of two layers' brightness."""
        return self._native.alignment

    def mix(self, weights: ArrayLike | None = None, *, masks: Sequence[Image] | None = None) -> Array:
        """The layers at these weights or under these masks, or else at equal weights."""
        return self._images.unpack(self._native.mix(_weighting(weights, masks)))


def layers(
    sources: Sequence[Image],
    weights: ArrayLike | None = None,
    *,
    masks: Sequence[Image] | None = None,
    size: Size | None = None,
    mix: Mix = "average",
    softness: float = 0.15,
    keep: int | None = None,
    layout: Image | None = None,
    quality: Quality = "normal",
    seed: int = 0,
    backend: Backend = "auto",
) -> Layers:
    """Does the synthesis of `blend`, and leaves the mixing for later."""
    images, weighting = Images(sources), _weighting(weights, masks)
    with _synthesizer(
        images,
        size,
        mix=mix,
        softness=softness,
        keep=keep,
        layout=_packed(layout),
        quality=quality,
        seed=seed,
        backend=backend,
    ) as native:
        return Layers(native.layers(weighting), images)


def tile(
    image: Image,
    *,
    size: Size | None = None,
    even: bool = False,
    quality: Quality = "normal",
    seed: int = 0,
    backend: Backend = "auto",
) -> Array:
    """Changes an image along its borders so that it tiles. `even` first takes out slow changes of light."""
    images = Images([image])
    with _synthesizer(images, size, even=even, quality=quality, seed=seed, backend=backend) as native:
        return images.unpack(native.tile())


def fill(
    image: Image,
    hole: Image | None = None,
    *,
    sources: Sequence[Image] = (),
    quality: Quality = "normal",
    seed: int = 0,
    backend: Backend = "auto",
) -> Array:
    """Fills what is true or white in `hole`, or else what is transparent, from around it or from `sources`."""
    images = Images([image, *sources])
    with _synthesizer(images, None, keep=0, quality=quality, seed=seed, backend=backend) as native:
        return images.unpack(native.fill(_packed(hole)))
