"""Point clouds, with the arguments of POT's `ot.lp.free_support_barycenter`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _motex
from ._arrays import Array, numbers, real

Algorithm: TypeAlias = Literal["greedy", "reference"]
Order: TypeAlias = Literal["weight", "given", "random"]
Masses: TypeAlias = Sequence[ArrayLike | None] | None


class Plan:
    """A multi-marginal transport plan, from `plan`."""

    marginals: list[int]
    """The measures that it couples: all that had a positive weight."""
    indices: Array
    """A row for each tuple, with one point's index for each of the marginals."""
    masses: Array
    """Of each tuple."""

    def __init__(self, native: _motex.Plan, weights: list[float], counts: list[int]) -> None:
        self._native, self._weights, self._counts = native, weights, counts
        self.marginals, indices, masses = native.tuples()
        self.indices = np.frombuffer(indices, np.int64).reshape(-1, len(self.marginals))
        self.masses = np.frombuffer(masses, np.float64)

    def barycenter(self, weights: ArrayLike | None = None) -> tuple[Array, Array]:
        """Its points and their masses, at any weights, or else at those that the plan was made for."""
        dimension, points, masses = self._native.barycenter(
            self._weights if weights is None else numbers(weights)
        )
        return np.frombuffer(points, np.float64).reshape(-1, dimension), np.frombuffer(masses, np.float64)

    def costs(self, weights: ArrayLike | None = None) -> dict[str, float]:
        """`phi`, `psi` and `lower_bound`, as `motex barycenter` prints them."""
        costs = self._native.costs(self._weights if weights is None else numbers(weights))
        return dict(zip(("phi", "psi", "lower_bound"), costs, strict=True))

    def dense(self) -> Array:
        """With one axis for each of the marginals. For two, this is the matrix of `ot.emd`."""
        masses = np.zeros([self._counts[marginal] for marginal in self.marginals])
        np.add.at(masses, tuple(self.indices.T), self.masses)
        return masses


def _cloud(locations: ArrayLike, masses: ArrayLike | None) -> tuple[int, bytes, bytes]:
    points = real(locations, "locations").astype(np.float64)
    if points.ndim not in (1, 2):
        raise ValueError(f"a measure's locations have the shape (points, dimension), not {points.shape}")
    amounts = np.ones(len(points)) if masses is None else real(masses, "masses").astype(np.float64)
    return points.shape[1] if points.ndim == 2 else 1, points.tobytes(), amounts.tobytes()


def plan(
    measures_locations: Sequence[ArrayLike],
    measures_weights: Masses = None,
    *,
    weights: ArrayLike | None = None,
    algorithm: Algorithm = "greedy",
    order: Order = "weight",
    refine: int = 0,
    seed: int = 0,
) -> Plan:
    """Couples the measures under squared Euclidean cost.

    Each has locations of the shape (points, dimension), and masses in `measures_weights`, which are equal by
    default. `weights` has one number per measure. Masses and weights are normalised.
    """
    count = len(measures_locations)
    masses = [None] * count if measures_weights is None else measures_weights
    if len(masses) != count:
        raise ValueError(f"{len(masses)} list(s) of masses for {count} measure(s); give one per measure")
    clouds = [_cloud(*measure) for measure in zip(measures_locations, masses, strict=True)]
    shares = [1.0] * count if weights is None else numbers(weights)
    native = _motex.Plan(clouds, shares, algorithm, order, refine, seed)
    return Plan(native, shares, [len(cloud[2]) // 8 for cloud in clouds])


@overload
def barycenter(
    measures_locations: Sequence[ArrayLike],
    measures_weights: Masses = ...,
    *,
    weights: ArrayLike | None = ...,
    algorithm: Algorithm = ...,
    order: Order = ...,
    refine: int = ...,
    seed: int = ...,
    log: Literal[False] = ...,
) -> tuple[Array, Array]: ...
@overload
def barycenter(
    measures_locations: Sequence[ArrayLike],
    measures_weights: Masses = ...,
    *,
    weights: ArrayLike | None = ...,
    algorithm: Algorithm = ...,
    order: Order = ...,
    refine: int = ...,
    seed: int = ...,
    log: Literal[True],
) -> tuple[Array, Array, dict[str, float]]: ...
def barycenter(
    measures_locations: Sequence[ArrayLike],
    measures_weights: Masses = None,
    *,
    weights: ArrayLike | None = None,
    algorithm: Algorithm = "greedy",
    order: Order = "weight",
    refine: int = 0,
    seed: int = 0,
    log: bool = False,
) -> tuple[Array, Array] | tuple[Array, Array, dict[str, float]]:
    """The points and the masses of the barycenter of `plan`, and with `log` its costs too."""
    found = plan(
        measures_locations,
        measures_weights,
        weights=weights,
        algorithm=algorithm,
        order=order,
        refine=refine,
        seed=seed,
    )
    return (*found.barycenter(), found.costs()) if log else found.barycenter()
