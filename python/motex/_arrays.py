"""Between arrays of any type, order and stride, and the bytes that the native half takes."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
FileName: TypeAlias = str | PathLike[str]
Image: TypeAlias = ArrayLike | FileName
Packed: TypeAlias = tuple[bytes, tuple[int, int, int], int] | str | PathLike[str]


def real(values: ArrayLike, what: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must hold real numbers, not {array.dtype}")
    return array


def numbers(values: ArrayLike) -> list[float]:
    return [float(value) for value in real(values, "weights").ravel()]


def _loaded(image: Image) -> Array | str | PathLike[str]:
    if isinstance(image, str | PathLike):
        return image
    # A Pillow image of a palette or of inks would give numbers that are not its colours.
    if getattr(image, "mode", None) in ("P", "PA", "CMYK", "YCbCr", "LAB", "HSV"):
        raise ValueError("this image is not in grey or RGB; convert it, or give its file's name")
    # These hold colour times alpha, and a byte of padding.
    straight = {"RGBa": "RGBA", "La": "LA", "RGBX": "RGB"}.get(getattr(image, "mode", ""))
    array = real(cast(Any, image).convert(straight) if straight else image, "an image")
    if array.ndim not in (2, 3) or array.size == 0 or array.ndim == 3 and array.shape[2] > 4:
        raise ValueError(
            f"an image has the shape (height, width) or (height, width, 1 to 4), not {array.shape}"
        )
    return array


def _bits(array: Array) -> int:
    """uint16 has 16 bits whatever its values, and other integers as many as theirs need."""
    if array.min() < 0 or array.max() > 65535:
        raise ValueError("an image of integers has values from 0 to 255 or to 65535; use floats for others")
    return 16 if array.dtype.str[1:] == "u2" or array.max() > 255 else 8


class Images:
    """Some images, and the form in which results are given back for them."""

    def __init__(self, images: Sequence[Image]) -> None:
        if isinstance(images, str | PathLike):
            raise TypeError("give a list of images, even of one")
        loaded = [_loaded(image) for image in images]
        arrays = [image for image in loaded if isinstance(image, np.ndarray)]
        floats = [array for array in arrays if array.dtype.kind == "f"]
        self._is_hdr = any(array.min() < 0 or array.max() > 1 for array in floats)
        self._float = np.result_type(np.float32, *(array.dtype for array in floats)) if floats else None
        self._has_channel_axis = any(array.ndim == 3 for array in arrays)
        self.packed = [self._pack(image) if isinstance(image, np.ndarray) else image for image in loaded]

    def _pack(self, array: Array) -> Packed:
        samples = array.astype(np.float32, order="C")
        if array.dtype.kind == "f":
            bits = 32 if self._is_hdr else 16
        elif array.dtype.kind == "b":
            bits = 8
        else:
            bits = _bits(array)
            samples /= np.float32(2**bits - 1)
        height, width, channels = np.atleast_3d(array).shape
        return samples.tobytes(), (height, width, channels), bits

    def unpack(self, picture: tuple[bytearray, tuple[int, int, int], int]) -> Array:
        data, shape, bits = picture
        array: Array = np.frombuffer(data, np.float32).reshape(
            shape if shape[2] > 1 or self._has_channel_axis else shape[:2]
        )
        if bits == 32 or self._float is not None:
            return array.astype(np.float32 if self._float is None else self._float, copy=False)
        whole: Array = np.rint(array.clip(0, 1) * np.float32(2**bits - 1)).astype(f"uint{bits}")
        return whole


def packed(image: Image) -> Packed:
    return Images([image]).packed[0]
