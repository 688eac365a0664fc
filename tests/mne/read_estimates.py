"""Open the estimates that were written for a subject, as an MNE user would, and print what MNE makes of them."""

import json
import sys

import mne
import numpy as np


def main(folder: str, name: str, forward_path: str, suffix: str) -> None:
    """Prints the likely vertices, their positions in millimetres, the times, and their currents and dipoles in nAm."""
    forward = mne.read_forward_solution(forward_path)
    current, probability = (mne.read_source_estimate(f"{folder}/{kind}-{name}{suffix}")
                            for kind in ("current", "probability"))
    for estimate in (current, probability):
        if not all(np.array_equal(own, space["vertno"]) for own, space in zip(estimate.vertices, forward["src"])):
            sys.exit("The estimate's vertices are not those of the subject's source space.")
    dipoles = mne.read_dipole(f"{folder}/dipoles-{name}.dip")
    likely = probability.data[:, 0] > 0.5
    print(json.dumps({"vertices": np.concatenate(probability.vertices)[likely].tolist(),
                      "peak": (1e3 * forward["source_rr"][np.abs(current.data).max(axis=1).argmax()]).tolist(),
                      "dipoles": np.c_[1e3 * dipoles.pos, 1e9 * dipoles.amplitude[:, None] * dipoles.ori].tolist(),
                      "times": current.times.tolist(),
                      "currents": (1e9 * current.data[likely]).tolist()}))


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    main(*sys.argv[1:])
