"""Prints the seconds that the NumPy reference takes to choose among its 76 pooled ridges.

Arguments: exchange folder, its folder.
"""
import sys
import timeit
from pathlib import Path

import numpy as np

exchange, reference = sys.argv[1:]
sys.path.insert(0, reference)
import pooled_ridge  # noqa: E402

task = np.fromfile(Path(exchange, "task"))
x = np.fromfile(Path(exchange, "x")).reshape(len(task), -1)
y = np.fromfile(Path(exchange, "y")).reshape(len(task), -1)
print(min(timeit.repeat(lambda: pooled_ridge.predict(x, task, y, x[:1], task[:1]), number=1, repeat=2)))
