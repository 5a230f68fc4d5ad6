"""The paper's weight interpolation and its texture figure. Run it from the repository; it needs Pillow."""

from pathlib import Path

import motex
import numpy as np
from PIL import Image

ZOOM = 4
STEPS = np.linspace(0, 1, 5)
WEIGHTS = [[(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y] for y in STEPS for x in STEPS]


def save(cells: list[np.ndarray], name: str) -> None:
    rows = [np.hstack(cells[first : first + len(STEPS)]) for first in range(0, len(cells), len(STEPS))]
    Image.fromarray(np.vstack(rows)).save(Path("outputs") / name)


# One plan at equal weights gives the barycenter at all others.
shapes = [np.asarray(Image.open(path).convert("L")) for path in sorted(Path("shapes").glob("*.png"))]
plan = motex.plan([np.argwhere(shape) for shape in shapes], [shape[shape > 0] for shape in shapes])
cells, edges = [], [np.arange(ZOOM * side + 1) - 0.5 for side in shapes[0].shape]
for weights in WEIGHTS:
    points, masses = plan.barycenter(weights)
    # Each point is a square of the size of a source's pixel.
    density, _ = np.histogramdd(ZOOM * points, edges, weights=masses)
    for axis in (0, 1):
        density = np.sum([np.roll(density, shift, axis) for shift in range(ZOOM)], axis=0)
    cells.append((255 * (1 - density / np.quantile(density[density > 0], 0.9)).clip(0)).astype(np.uint8))
save(cells, "paper-shapes.png")

textures = sorted(Path("textures").glob("*.png"))
save([motex.blend(textures, weights, method="patches") for weights in WEIGHTS], "paper-textures.png")
