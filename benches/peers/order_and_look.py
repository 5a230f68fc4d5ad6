"""Prints a blend's order and its layers' look as cells of a table. `docs/benchmarks.md` defines both.

The arguments are a folder with `blend.png`, `layers/` and `report.json`, and then the sources.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from PIL import Image
from safetensors.numpy import load_file

Floats = NDArray[np.float32]

# A frequency is a peak if it has so many times the median power of those around it.
PEAK_RATIO = 15
# Fewer cycles across the picture are changes of light, not a pattern.
FEWEST_CYCLES = 3
SLICES = 128
QUANTILES = np.linspace(0.002, 0.998, 256)


def floats(image: Image.Image) -> Floats:
    return np.asarray(image.convert("RGB"), np.float32) / np.float32(255)


def order(image: Image.Image) -> float:
    """The share of the spectrum in sharp peaks, as a mean over the brightness and the edges of both directions."""
    colours = floats(image)
    edges = [
        np.linalg.norm(np.roll(colours, 1, axis) - np.roll(colours, -1, axis), axis=2) for axis in (0, 1)
    ]
    rows, columns = (np.fft.fftfreq(side, 1 / side) for side in colours.shape[:2])
    cycles = np.hypot(rows[:, None], columns)
    # The finest octaves are grain.
    counts = (cycles >= FEWEST_CYCLES) & (cycles <= min(image.size) / 6)
    shares = []
    for signal in [colours.mean(axis=2), *edges]:
        power = np.abs(np.fft.fft2(signal)) ** 2
        around = [np.roll(power, (dy, dx), (0, 1))[counts] for dy in range(-2, 3) for dx in range(-2, 3)]
        is_peak = power[counts] > PEAK_RATIO * np.median(around, axis=0)
        shares.append(power[counts][is_peak].sum() / power[counts].sum())
    return float(np.mean(shares))


class ResNet:
    """The first two stages of ResNet-18 (He et al. 2016), with the weights of timm."""

    def __init__(self) -> None:
        self.weights = load_file(hf_hub_download("timm/resnet18.a1_in1k", "model.safetensors"))

    def stages(self, colours: Floats) -> Iterator[Floats]:
        mean, deviation = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)
        values = (colours - mean) / deviation
        values = self.normalised(self.convolved(values, "conv1", 2), "bn1").clip(min=0)
        values = np.max(list(taps(values, 3, 2)), axis=0)
        for name in ["layer1.0", "layer1.1", "layer2.0", "layer2.1"]:
            stride = 2 if name == "layer2.0" else 1
            branch = self.normalised(self.convolved(values, f"{name}.conv1", stride), f"{name}.bn1").clip(
                min=0
            )
            branch = self.normalised(self.convolved(branch, f"{name}.conv2", 1), f"{name}.bn2")
            if stride == 2:
                values = self.convolved(values, f"{name}.downsample.0", 2)
                values = self.normalised(values, f"{name}.downsample.1")
            values = (values + branch).clip(min=0)
            if name.endswith(".1"):
                yield values

    def convolved(self, values: Floats, name: str, stride: int) -> Floats:
        kernel = self.weights[f"{name}.weight"]
        matrices = np.ascontiguousarray(kernel.reshape(*kernel.shape[:2], -1).T)
        shifted = taps(values, kernel.shape[-1], stride)
        return np.asarray(sum(tap @ matrix for tap, matrix in zip(shifted, matrices, strict=True)))

    def normalised(self, values: Floats, name: str) -> Floats:
        mean, variance, gain, bias = (
            self.weights[f"{name}.{part}"] for part in ["running_mean", "running_var", "weight", "bias"]
        )
        return np.asarray((values - mean) * gain / np.sqrt(variance + 1e-5) + bias)


def taps(values: Floats, side: int, stride: int) -> Iterator[Floats]:
    """The values under each tap of a square kernel, row by row. They wrap around."""
    for dy in range(side):
        for dx in range(side):
            yield np.roll(values, (side // 2 - dy, side // 2 - dx), (0, 1))[::stride, ::stride]


def slices(features: Floats) -> Floats:
    """The features' quantiles along fixed random directions."""
    directions = np.random.default_rng(1).standard_normal((SLICES, features.shape[2]), np.float32)
    return np.asarray(np.quantile(directions @ features.reshape(-1, features.shape[2]).T, QUANTILES, axis=1))


def look(network: ResNet, layer: Image.Image, source: Image.Image) -> float:
    """The sliced Wasserstein distance between the network's features (Heitz et al. 2021), over the source's spread."""
    distances = []
    for shrinkage in (1, 2):
        stages = (network.stages(floats(image.reduce(shrinkage))) for image in (layer, source))
        for found, wanted in zip(*stages, strict=True):
            found, wanted = slices(found), slices(wanted)
            distances.append(np.sqrt(np.mean((found - wanted) ** 2) / wanted.var(axis=0).mean()))
    return float(np.mean(distances))


def main() -> None:
    folder, sources = Path(sys.argv[1]), [Image.open(path).convert("RGB") for path in sys.argv[2:]]
    findings = json.loads((folder / "report.json").read_text())["sources"]
    network, looks = ResNet(), []
    for index, (source, found) in enumerate(zip(sources, findings, strict=True)):
        across, down = found["scale"]
        size = round(source.width * across), round(source.height * down)
        layer = Image.open(folder / f"layers/{index}.png")
        looks.append(look(network, layer, source.resize(size, Image.Resampling.LANCZOS)))
    cells = [[order(Image.open(folder / "blend.png"))], [order(source) for source in sources], looks]
    print(" | ".join(", ".join(f"{figure:.2f}" for figure in cell) for cell in cells))


if __name__ == "__main__":
    main()
