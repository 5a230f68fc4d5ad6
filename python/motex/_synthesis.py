"""Textures and materials. An image is an array of grey, grey and alpha, RGB or RGBA, or a file's name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Array, Image, packed
from ._job import Form, Job, Source, weighting
from ._material import Material
from ._settings import Blending, Filling, Gradient, Photographing, Planning, Tiling, takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

# An array, or a Material if any source is one. A union would make every caller's types ambiguous.
ArrayOrMaterial = Any


@takes(Blending)
def blend(
    sources: Sequence[Source],
    weights: ArrayLike | None = None,
    *,
    masks: Sequence[Image] | None = None,
    gradient: Gradient | None = None,
    **settings: Unpack[Blending],
) -> ArrayOrMaterial:
    """Makes a texture that tiles, as `motex blend` does. The result is a Material if any source is one.

    A source is an image, a Material, or the name of a material's folder. `size` is a side, or (height, width) as in an
    array's shape. `keep` is a source's index. `progress` is called with the share that is done, and stops the job if it raises.
    """
    mixing = weighting(weights, masks, gradient)
    with Job(sources, settings) as job:
        return job.form.of(job.native.blend(mixing))


class Layers:
    """One layout in each source's material, from `layers`. It mixes again in milliseconds."""

    def __init__(self, native: _motex.Layers, form: Form) -> None:
        self._native, self._form = native, form

    @property
    def alignment(self) -> float:
        """The mean correlation of two layers' brightness."""
        return self._native.alignment

    def mix(
        self,
        weights: ArrayLike | None = None,
        *,
        masks: Sequence[Image] | None = None,
        gradient: Gradient | None = None,
    ) -> ArrayOrMaterial:
        """The layers at these weights, under these masks or along this gradient, or else at equal weights."""
        return self._form.of(self._native.mix(weighting(weights, masks, gradient)))

    def coverage(
        self,
        weights: ArrayLike | None = None,
        *,
        masks: Sequence[Image] | None = None,
        gradient: Gradient | None = None,
    ) -> Array:
        """Each source's share of every pixel of `mix`, from 0 to 1, in the shape (height, width, sources)."""
        shares = self._native.coverage(weighting(weights, masks, gradient))
        return np.dstack([np.frombuffer(data, np.float32).reshape(shape) for data, shape, _ in shares])


@takes(Planning)
def layers(
    sources: Sequence[Source],
    weights: ArrayLike | None = None,
    *,
    masks: Sequence[Image] | None = None,
    gradient: Gradient | None = None,
    **settings: Unpack[Planning],
) -> Layers:
    """Does the synthesis of `blend`, and leaves the mixing for later."""
    mixing = weighting(weights, masks, gradient)
    with Job(sources, settings) as job:
        return Layers(job.native.layers(mixing), job.form)


@takes(Tiling)
def tile(
    image: Source,
    *,
    avoid: Image | None = None,
    **settings: Unpack[Tiling],
) -> ArrayOrMaterial:
    """Changes an image or a material along its borders so that it tiles.

    `even` first takes out slow changes of light, and `corners` straightens a quadrilateral: four (x, y), clockwise from
    the top left.
    """
    with Job([image], {**settings, "avoid": [avoid]}) as job:
        return job.form.of(job.native.tile())


@takes(Photographing)
def material(photo: Image, *, avoid: Image | None = None, **settings: Unpack[Photographing]) -> Material:
    """Makes a material that tiles from a photograph, as `motex material` does. All maps but the colour are estimates."""
    with Job([photo], {**settings, "avoid": [avoid], "even": True, "estimate": True}) as job:
        return Material._of(job.native.tile())


@takes(Filling)
def fill(
    image: Source,
    hole: Image | None = None,
    *,
    sources: Sequence[Source] = (),
    **settings: Unpack[Filling],
) -> ArrayOrMaterial:
    """Fills what is true or white in `hole`, or else what is transparent, from around it or from `sources`."""
    with Job([image, *sources], {**settings, "keep": 0}) as job:
        return job.form.of(job.native.fill(None if hole is None else packed(hole)))
