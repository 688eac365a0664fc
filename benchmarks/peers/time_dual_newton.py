"""Prints the seconds that the NumPy reference solver takes.

Arguments: exchange folder, its folder, case file, tolerance.
"""
import json
import sys
import timeit
from pathlib import Path

import numpy as np

exchange, reference, case_file, tolerance = sys.argv[1:]
sys.path.insert(0, reference)
import dual_newton  # noqa: E402

case = json.loads(Path(case_file).read_text())
tasks, rows = len(case["tasks"]), len(case["tasks"][0]["labels"])
x = np.fromfile(Path(exchange, "x")).reshape(tasks, rows, -1) / np.sqrt(rows)
y = np.fromfile(Path(exchange, "y")).reshape(tasks, rows) / np.sqrt(rows)
cost = np.fromfile(Path(exchange, "cost")).reshape(x.shape[2], -1)
if case["fitIntercept"]:
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)

penalties = [case["penalties"][name] for name in ("transport", "l1", "entropy", "marginal")]
problem = dual_newton.Problem(list(x), list(y), cost, *penalties, case["nonNegative"])
repeats = 9 if len(cost) < 1000 else 1
print(min(timeit.repeat(lambda: dual_newton.solve(problem, float(tolerance)), number=1, repeat=repeats)))
