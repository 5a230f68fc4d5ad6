import json
import subprocess
import sys

import motex
import numpy as np
import ot
import pytest


def clouds(*counts, dimension=2):
    rng = np.random.default_rng(len(counts))
    masses = [rng.random(count) for count in counts]
    return [rng.normal(size=(count, dimension)) for count in counts], [own / own.sum() for own in masses]


@pytest.mark.parametrize("dimension", [1, 2, 7])
def test_a_plan_of_two_is_that_of_pot(dimension):
    (x, y), (a, b) = clouds(40, 55, dimension=dimension)
    np.testing.assert_allclose(motex.plan([x, y], [a, b]).dense(), ot.emd(a, b, ot.dist(x, y)), atol=1e-12)


def test_a_barycenter_has_the_objective_that_pot_measures():
    (locations, masses), weights = clouds(30, 20, 25), np.array([0.5, 0.2, 0.3])
    points, own, log = motex.barycenter(locations, masses, weights=10 * weights, refine=3, log=True)
    distances = [ot.emd2(own, a, ot.dist(points, x)) for x, a in zip(locations, masses)]
    assert log["psi"] == pytest.approx(weights @ distances, rel=1e-9)
    assert log["lower_bound"] < log["psi"] <= log["phi"] * (1 + 1e-12)
    fixed_point = ot.lp.free_support_barycenter(locations, masses, points, own, weights)
    np.testing.assert_allclose(fixed_point, points, atol=0.2)


def test_it_is_the_commands_barycenter(tmp_path):
    locations, masses = clouds(30, 20, 25)
    names = [str(tmp_path / f"{name}.npy") for name in ("a", "b", "c", "mean")]
    for name, x, a in zip(names, locations, masses):
        np.save(name, np.column_stack([x, a]))
    line = ["barycenter", *names[:3], "-o", names[3], "--weights", "1,2,3", "--json"]
    report = json.loads(subprocess.check_output([sys.executable, "-m", "motex", *line]))
    plan = motex.plan(locations, masses, weights=[1, 2, 3])
    np.testing.assert_array_equal(np.column_stack(plan.barycenter()), np.load(names[3]))
    assert plan.costs()["psi"] == report["psi"]
    np.testing.assert_allclose(plan.barycenter([0, 1, 0])[0], locations[1][plan.indices[:, 1]])


def test_any_type_order_and_stride():
    x = np.arange(24).reshape(12, 2) ** 2 % 17
    expected = motex.barycenter([x.astype(float), x + 2.0])[0]
    for same in (
        x.tolist(),
        x.astype(">i2"),
        np.asfortranarray(x, np.float32),
        np.repeat(x, 2, axis=1)[:, ::2],
    ):
        np.testing.assert_array_equal(motex.barycenter([same, x + 2])[0], expected)
    assert motex.barycenter([[0, 1], [4, 5]])[0].tolist() == [[2], [3]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"weights": [1]}, "one weight per source"),
        ({"measures_weights": [[1, -1], None]}, "the mass -1"),
        ({"measures_weights": [None]}, "one per measure"),
        ({"algorithm": "best"}, "greedy, reference"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    with pytest.raises(ValueError, match=words):
        motex.plan([[[0], [1]], [[2], [3]]], **arguments)
