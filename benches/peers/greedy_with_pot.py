"""The greedy algorithm at equal weights over POT's `ot.emd`, on a folder of 0.npy, 1.npy, ..."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import ot


def main() -> None:
    paths = sorted(Path(sys.argv[1]).glob("*.npy"), key=lambda path: int(path.stem))
    tables = [np.load(path) for path in paths]
    measures = [(table[:, :-1].copy(), table[:, -1].copy()) for table in tables]

    start = time.perf_counter()
    tuples, masses = measures[0][0][:, None], measures[0][1]
    for points, point_masses in measures[1:]:
        costs = ot.dist(tuples.mean(axis=1), points)
        # POT's default cap on iterations would stop early, with a plan that is not optimal.
        plan = ot.emd(masses, point_masses, costs, numItermax=10**9)
        rows, columns = plan.nonzero()
        tuples = np.concatenate([tuples[rows], points[columns, None]], axis=1)
        masses = plan[rows, columns]
    seconds = time.perf_counter() - start

    phi = float(masses @ tuples.var(axis=1).sum(axis=1))
    print(json.dumps({"phi": phi, "seconds": {"plan": seconds}}))


if __name__ == "__main__":
    main()
