"""Export MNE forward solutions and evoked responses for `samples/Meg --measurements`.

Compute each subject's forward solution on the template's source space, morphed to that subject by
mne.morph_source_spaces. The exported leadfields are whitened and per nAm, and column j is the same place in all.
"""

import argparse
import re
import sys
from pathlib import Path
from typing import Optional

import mne
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

MILLIMETRES = 1e3
NANO = 1e-9
HEMISPHERE_NAMES = {mne.io.constants.FIFF.FIFFV_MNE_SURF_LEFT_HEMI: "lh",
                    mne.io.constants.FIFF.FIFFV_MNE_SURF_RIGHT_HEMI: "rh"}


def matching_vertices(template: dict, own: dict) -> Indices:
    """For each source of one hemisphere of the template, its vertex on the subject's surface.

    Morphing sorts `vertno`, which loses the order, but it maps `use_tris` corner by corner.
    """
    corners, own_corners = template["use_tris"], own["use_tris"]
    if own_corners is not None and corners.shape == own_corners.shape:
        images = np.full(template["np"], -1, dtype=np.int64)
        images[corners] = own_corners
        matched: Indices = images[template["vertno"]]
        if np.array_equal(images[corners], own_corners) and np.isin(own["vertno"], matched).all():
            return matched
    raise ValueError("its source space is not a morph of the template. Make it with mne.morph_source_spaces.")


def aligned_leadfield(forward: mne.Forward, template: mne.SourceSpaces) -> Floats:
    """Sensors by the template's sources, which point along the normal. One that the forward solution dropped is 0."""
    if [space["id"] for space in forward["src"]] != [space["id"] for space in template]:
        raise ValueError("it has other hemispheres than the template. Make it with mne.morph_source_spaces.")
    fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    gains = np.split(fixed["sol"]["data"], np.cumsum([own["nuse"] for own in fixed["src"]])[:-1], axis=1)
    blocks = []
    for space, own, gain in zip(template, fixed["src"], gains):
        vertices = matching_vertices(space, own)
        kept = np.isin(vertices, own["vertno"])
        block = np.zeros((len(gain), len(vertices)))
        block[:, kept] = gain[:, np.searchsorted(own["vertno"], vertices[kept])]
        blocks.append(block)
    return np.hstack(blocks)


def read_response(path: str, condition: Optional[str]) -> mne.Evoked:
    """The one response of a file, or the one of that name."""
    responses = mne.read_evokeds(path)
    chosen = [response for response in responses if condition in (None, response.comment)]
    if len(chosen) != 1:
        raise ValueError(f"{path} holds {[response.comment for response in responses]}. Name one with --condition.")
    return chosen[0]


def whitened(forward: mne.Forward, response: mne.Evoked, noise: mne.Covariance, template: mne.SourceSpaces,
             time: float) -> tuple[Floats, Floats]:
    """The leadfield and the measurements at one moment, in units where the noise is white and of size 1."""
    if not response.times[0] <= time <= response.times[-1]:
        raise ValueError(f"its response lasts from {response.times[0]:g} to {response.times[-1]:g} s. "
                         "Give a --time between them, in seconds.")
    usable = set(forward.ch_names) & set(noise.ch_names) - {*response.info["bads"], *noise["bads"]}
    picks = [index for index, name in enumerate(response.ch_names) if name in usable]
    if not picks:
        raise ValueError("its three files have no good channel in common. Give those of one recording.")

    # The whitener includes the projectors. With pca it leaves out the directions that they or Maxwell filtering
    # removed, which would otherwise pass for sensors without noise.
    whitener, names = mne.cov.compute_whitener(noise, response.info, picks=picks, pca=True)
    whitener = whitener * np.sqrt(response.nave)
    leadfield = aligned_leadfield(forward, template)[[forward.ch_names.index(name) for name in names]]
    values = response.data[[response.ch_names.index(name) for name in names], np.abs(response.times - time).argmin()]
    return NANO * whitener @ leadfield, whitener @ values


def inflated_vertices(template: mne.SourceSpaces, subjects_dir: Path) -> Floats:
    """FreeSurfer centres each inflated hemisphere at 0, so they are moved apart."""
    parts = []
    for space in template:
        name = HEMISPHERE_NAMES[space["id"]]
        points = mne.read_surface(subjects_dir / space["subject_his_id"] / "surf" / f"{name}.inflated")[0]
        points[:, 0] -= points[:, 0].max() + 2 if name == "lh" else points[:, 0].min() - 2
        parts.append(points[space["vertno"]])
    return np.vstack(parts)


def write_mesh(folder: Path, template: mne.SourceSpaces) -> None:
    """The hemispheres follow each other. The last two columns of vertices.csv lead back to MNE."""
    vertices = ["x,y,z,hemisphere,vertno"]
    triangles = []
    for space in template:
        triangles.append(len(vertices) - 1 + np.searchsorted(space["vertno"], space["use_tris"]))
        for vertex, (x, y, z) in zip(space["vertno"], MILLIMETRES * space["rr"][space["vertno"]]):
            vertices.append(f"{x:.3f},{y:.3f},{z:.3f},{HEMISPHERE_NAMES[space['id']]},{vertex}")
    (folder / "vertices.csv").write_text("\n".join(vertices) + "\n", encoding="utf-8")
    np.savetxt(folder / "triangles.csv", np.vstack(triangles), fmt="%d", delimiter=",")


def export(options: argparse.Namespace) -> None:
    """Reads and checks everything before it writes anything."""
    folder: Path = options.output
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty, and its files would mix with the new ones. Give a new --output.")
    template = mne.read_source_spaces(options.template)
    if any(space["type"] != "surf" or space["use_tris"] is None for space in template):
        raise ValueError(f"{options.template} has no triangles. Use a surface source space of ico or oct spacing.")
    inflated = None if options.subjects_dir is None else inflated_vertices(template, options.subjects_dir)

    subjects: dict[str, tuple[Floats, Floats]] = {}
    for name, forward, response, noise in options.subject:
        if name in subjects or not re.fullmatch(r"[\w.-]+", name):
            raise ValueError(f"'{name}' cannot name a subject's files. Give each its own name of letters and digits.")
        try:
            subjects[name] = whitened(mne.read_forward_solution(forward), read_response(response, options.condition),
                                      mne.read_cov(noise), template, options.time)
        except ValueError as error:
            raise ValueError(f"Subject {name}: {error}") from error

    folder.mkdir(parents=True, exist_ok=True)
    write_mesh(folder, template)
    if inflated is not None:
        np.savetxt(folder / "inflated.csv", inflated, fmt="%.3f", delimiter=",")
    for name, (leadfield, values) in subjects.items():
        np.save(folder / f"leadfield-{name}.npy", leadfield.astype(np.float32))
        np.save(folder / f"measurements-{name}.npy", values)
        dropped = np.count_nonzero(~leadfield.any(axis=0))
        print(f"{name}: {len(values)} whitened sensors, {leadfield.shape[1]} sources, {dropped} of them dropped.")


def main() -> None:
    """Runs the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--template", required=True, help="The source space that was morphed to every subject.")
    parser.add_argument("--subject", required=True, action="append", nargs=4,
                        metavar=("NAME", "FORWARD", "EVOKED", "COVARIANCE"), help="Give this once for each subject.")
    parser.add_argument("--time", required=True, type=float, help="The moment to localise, in seconds.")
    parser.add_argument("--condition", help="Which response to take, if a file holds several.")
    parser.add_argument("--subjects-dir", type=Path, help="FreeSurfer's folder, to draw on the inflated template.")
    parser.add_argument("--output", required=True, type=Path, help="A new folder.")
    mne.set_log_level("WARNING")
    try:
        export(parser.parse_args())
    except (OSError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
