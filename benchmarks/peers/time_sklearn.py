"""Prints the seconds and the worst relative gap of scikit-learn's path.

Arguments: exchange folder, tasks, tolerance.
"""
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.linear_model import lasso_path

exchange, tasks, tolerance = Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
y = np.fromfile(exchange / "y").reshape(tasks, -1).T
x = np.asfortranarray(np.fromfile(exchange / "x").reshape(len(y), -1))
strengths = np.fromfile(exchange / "strengths")


def relative_gap(weights: np.ndarray, strength: float) -> float:
    residuals, threshold = y - x @ weights, strength * len(y)
    dual = residuals / max(1, np.linalg.norm(x.T @ residuals, axis=1).max() / threshold)
    primal = (residuals**2).sum() / 2 + threshold * np.linalg.norm(weights, axis=1).sum()
    return (primal - (dual * (y - dual / 2)).sum()) / ((y**2).sum() / 2)


# scikit-learn measures its gap against |y|^2, which is twice the zero model's loss.
# With several tasks, lasso_path runs the solver of MultiTaskLasso.
start = time.perf_counter()
_, path, _ = lasso_path(x, y if tasks > 1 else y[:, 0], alphas=strengths, tol=tolerance / 2, max_iter=1_000_000)
seconds = time.perf_counter() - start
fits = zip(path.T.reshape(len(strengths), -1, tasks), strengths)
print(seconds, max(relative_gap(weights, strength) for weights, strength in fits))
