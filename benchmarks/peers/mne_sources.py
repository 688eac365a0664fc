"""MNE's source finders on whitened arrays. Prints, for each recording, how many places it lists and then those."""

import sys
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
LOOSE = 0.2
METRES = 1e-3


def forward_of(leadfield: Floats, positions: Floats, info: mne.Info) -> mne.Forward:
    """A forward solution at the given places, whose third axis is the normal, with the given fields."""
    space = mne.setup_volume_source_space(pos={"rr": positions, "nn": np.tile([0.0, 0, 1], (len(positions), 1))})
    forward = mne.make_forward_solution(info, None, space, mne.make_sphere_model((0, 0, 0), None), eeg=False)
    forward["sol"]["data"] = forward["_orig_sol"] = leadfield
    return forward


def sensors(count: int) -> mne.Info:
    """Stand-ins, since the leadfield is replaced."""
    info = mne.create_info(count, 600.0, "mag")
    for channel in info["chs"]:
        channel["loc"] = np.array([0, 0, 1.0, 1, 0, 0, 0, 1, 0, 0, 0, 1])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    return info


def find(method: str, response: mne.Evoked, forward: mne.Forward, count: int) -> list[int]:
    """irMxNE-N has its penalty at N% of the largest. The others are told the number of sources."""
    noise = mne.Covariance(np.eye(response.info["nchan"]), response.ch_names, [], [], nfree=10000)
    positions = forward["source_rr"]
    if method.startswith("irMxNE"):
        alpha = int(method.split("-")[1])
        estimate = mne.inverse_sparse.mixed_norm(
            response, forward, noise, alpha, loose=LOOSE, depth=0.9, n_mxne_iter=10
        )
        return [int(place) for place in estimate.vertices[0]]
    if method == "RAP-MUSIC":
        dipoles = mne.beamformer.rap_music(response, forward, noise, n_dipoles=count)
        return [int(np.linalg.norm(positions - dipole.pos[0], axis=1).argmin()) for dipole in dipoles]

    # The highest peaks of dSPM's power, at least 30 mm apart.
    inverse = mne.minimum_norm.make_inverse_operator(response.info, forward, noise, loose=LOOSE)
    power = (mne.minimum_norm.apply_inverse(response, inverse, method="dSPM").data ** 2).sum(axis=1)
    peaks = []
    for _ in range(count):
        peaks.append(int(power.argmax()))
        power[np.linalg.norm(positions - positions[peaks[-1]], axis=1) < 30 * METRES] = 0
    return peaks


def main(folder: Path, method: str, count: int, instants: int) -> None:
    """The folder holds one subject's positions, leadfield and recordings, as raw doubles."""
    positions = METRES * np.fromfile(folder / "positions").reshape(-1, 3)
    leadfield = np.fromfile(folder / "leadfield").reshape(-1, len(positions), 3)
    kept = np.flatnonzero(leadfield.any(axis=(0, 2)))
    info = sensors(len(leadfield))
    forward = forward_of(leadfield[:, kept].reshape(len(leadfield), -1), positions[kept], info)
    numbers = []
    for values in np.fromfile(folder / "recordings").reshape(-1, len(leadfield), instants):
        places = kept[find(method, mne.EvokedArray(values, info), forward, count)]
        numbers += [len(places), *places]
    print(*numbers)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
