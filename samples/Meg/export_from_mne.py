"""Export MNE forward solutions and evoked responses, so that their sources can be found.

For several subjects, compute each forward solution on the template's source space, morphed to that subject by
mne.morph_source_spaces; a volume is scaled by mne.scale_source_space instead. The exported leadfields are whitened
and per nAm, and place j is the same in all.
"""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple, Optional

import mne
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

FIFF = mne.io.constants.FIFF
MILLIMETRES = 1e3
NANO = 1e-9
HEMISPHERE_NAMES = {FIFF.FIFFV_MNE_SURF_LEFT_HEMI: "lh", FIFF.FIFFV_MNE_SURF_RIGHT_HEMI: "rh"}

# The prior variances of a place's channels: its normal alone, or two tangents and then the normal.
VARIANCES = {"fixed": [1.0], "loose": [0.2, 0.2, 1.0], "free": [1.0, 1.0, 1.0]}

# A whitened baseline has a deviation of 1. One that is further off than this factor gets a warning.
BASELINE_FACTOR = 1.5


class Subject(NamedTuple):
    """One subject's data, in units where the noise is white and of size 1."""

    leadfield: Floats
    values: Floats
    times: Floats
    vertices: Indices
    frames: Floats


def places_of(space: dict) -> Indices:
    """The vertices of a part of the template: those of its triangles too, which a forward solution may have dropped."""
    places: Indices = np.union1d(space["vertno"], space["use_tris"] if has_triangles(space) else []).astype(np.int64)
    return places


def has_triangles(space: dict) -> bool:
    """A source space that was restricted to a label has an empty array of them."""
    return bool(space["type"] == "surf") and space["use_tris"] is not None and space["use_tris"].size > 0


def matching_vertices(template: dict, own: dict) -> Indices:
    """For each place of one part of the template, its vertex in the subject's source space.

    Morphing sorts `vertno`, which loses the order, but it maps `use_tris` corner by corner.
    """
    matched = places_of(template)
    if has_triangles(template) and has_triangles(own) and template["use_tris"].shape == own["use_tris"].shape:
        images = np.full(template["np"], -1, dtype=np.int64)
        images[template["use_tris"]] = own["use_tris"]
        matched = images[matched]
        is_morph = np.array_equal(images[template["use_tris"]], own["use_tris"])
    else:
        # Without triangles, only the same grid or the same subject's surface numbers its vertices alike.
        is_morph = not has_triangles(own) and template["np"] == own["np"] and (
            template["type"] != "surf" or template["subject_his_id"] == own["subject_his_id"])
    if not (is_morph and np.isin(own["vertno"], matched).all()):
        raise ValueError("its source space is not a morph of the template. Make it with mne.morph_source_spaces from "
                         "one of ico or oct spacing or, for a volume, with mne.scale_source_space. A morph that was "
                         "restricted to a label has lost its order, so give the whole forward solution.")
    return matched


def aligned_leadfield(forward: mne.Forward, template: mne.SourceSpaces,
                      orientation: str) -> tuple[Floats, Indices, Floats]:
    """Sensors by the template's places and channels, each place's vertex, and its frame.

    A frame is the place's position in millimetres and then each channel's direction, in the head's coordinates.
    A place that was dropped has zeros, and the vertex -1.
    """
    if [space["id"] for space in forward["src"]] != [space["id"] for space in template]:
        raise ValueError("it has other hemispheres than the template. Make it with mne.morph_source_spaces.")
    if orientation != "fixed" and mne.forward.is_fixed_orient(forward, orig=True):
        raise ValueError("its forward solution has one orientation. Compute a free one, or give --orientation fixed.")
    turned = mne.convert_forward_solution(forward, surf_ori=template.kind == "surface",
                                          force_fixed=orientation == "fixed")
    by_place = turned["sol"]["data"].reshape(turned["nchan"], turned["nsource"], -1)
    directions = turned["source_nn"].reshape(turned["nsource"], -1, 3)
    if template.kind != "surface" and turned["coord_frame"] == FIFF.FIFFV_COORD_HEAD:
        # A volume's channels are the axes of the MRI, as its positions are.
        rotation = turned["mri_head_t"]["trans"][:3, :3]
        by_place, directions = by_place @ rotation, rotation.T @ directions
    frames = np.hstack([MILLIMETRES * turned["source_rr"], directions.reshape(turned["nsource"], -1)])
    columns, numbers, first = [], [], 0
    for space, own in zip(template, turned["src"]):
        vertices = matching_vertices(space, own)
        columns.append(first + np.searchsorted(own["vertno"], vertices))
        numbers.append(np.where(np.isin(vertices, own["vertno"]), vertices, -1))
        first += own["nuse"]
    kept = (np.concatenate(numbers) >= 0)[:, None]
    sources = np.minimum(np.concatenate(columns), first - 1)
    return (by_place[:, sources] * kept).reshape(len(by_place), -1), np.concatenate(numbers), frames[sources] * kept


def read_response(path: str, condition: Optional[str]) -> mne.Evoked:
    """The one response of a file, or the one of that name."""
    responses = mne.read_evokeds(path)
    chosen = [response for response in responses if condition in (None, response.comment)]
    if len(chosen) != 1:
        raise ValueError(f"{path} holds {[response.comment for response in responses]}. Name one with --condition.")
    return chosen[0]


def instants_of(response: mne.Evoked, window: list[float]) -> slice:
    """From the sample nearest to the window's start to that nearest to its end."""
    times, slack = response.times, 0.5 / response.info["sfreq"]
    if not times[0] - slack <= window[0] <= window[-1] <= times[-1] + slack:
        raise ValueError(f"its response lasts from {times[0]:g} to {times[-1]:g} s. Give a --time, or a --window's "
                         "start and then its end, between them and in seconds.")
    first, last = (int(np.abs(times - time).argmin()) for time in (window[0], window[-1]))
    return slice(first, last + 1)


def compensation_grades(info: mne.Info, names: set[str]) -> set[int]:
    """A MEG channel keeps its grade of gradient compensation in the upper half of its coil type."""
    return {int(channel["coil_type"]) >> 16 for channel in info["chs"]
            if channel["kind"] == FIFF.FIFFV_MEG_CH and channel["ch_name"] in names}


def usable_channels(forward: mne.Forward, response: mne.Evoked, noise: mne.Covariance) -> list[int]:
    """A forward solution's EEG is against infinity, so it only matches data whose average is projected out."""
    usable = set(forward.ch_names) & set(noise.ch_names) - {*response.info["bads"], *noise["bads"]}
    grades = [compensation_grades(info, usable) for info in (forward["info"], response.info)]
    if all(grades) and grades[0] != grades[1]:
        raise ValueError(f"its forward solution has compensation grade {max(grades[0])}, and its response "
                         f"{max(grades[1])}. Compute the forward solution from the response's own info.")
    picks = [index for index, name in enumerate(response.ch_names) if name in usable]
    if not picks:
        raise ValueError("its three files have no good channel in common. Give those of one recording.")
    has_average = any(projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF or projector["desc"].startswith("Average")
                      for projector in response.info["projs"])
    if "eeg" in response.get_channel_types(picks) and (response.info["custom_ref_applied"] or not has_average):
        raise ValueError("its EEG has no average reference as a projector. Call set_eeg_reference(projection=True).")
    return picks


def read_subject(name: str, forward: mne.Forward, response: mne.Evoked, noise: mne.Covariance,
                 template: mne.SourceSpaces, orientation: str, window: list[float]) -> Subject:
    instants = instants_of(response, window)

    # The whitener includes the projectors. With pca it leaves out the directions that they or Maxwell filtering
    # removed, which would otherwise pass for sensors without noise.
    picks = usable_channels(forward, response, noise)
    noise["data"] = noise["data"].astype(np.float64)  # A diagonal one is read big-endian, which MNE then refuses.
    whitener, names = mne.cov.compute_whitener(noise, response.info, picks=picks, pca=True)
    whitener = whitener * np.sqrt(response.nave)
    leadfield, vertices, frames = aligned_leadfield(forward, template, orientation)
    values = whitener @ response.data[[response.ch_names.index(channel) for channel in names]]
    baseline = values[:, response.times < 0]
    if baseline.size and not 1 / BASELINE_FACTOR < (level := np.sqrt(np.mean(baseline**2))) < BASELINE_FACTOR:
        print(f"Warning: {name}'s baseline is {level:.2g} times the noise that the covariance promises. Check that "
              "both come from the same trials and filters, and that the response's nave is right.", file=sys.stderr)
    # The solution's rows have MEG before EEG, whatever the order of ch_names.
    rows = [forward["sol"]["row_names"].index(channel) for channel in names]
    return Subject(NANO * whitener @ leadfield[rows], values[:, instants], response.times[instants], vertices, frames)


def inflated_vertices(template: mne.SourceSpaces, subjects_dir: Path) -> Floats:
    """FreeSurfer centres each inflated hemisphere at 0, so they are moved apart."""
    parts = []
    for space in template:
        name = HEMISPHERE_NAMES[space["id"]]
        points = mne.read_surface(subjects_dir / space["subject_his_id"] / "surf" / f"{name}.inflated")[0]
        points[:, 0] -= points[:, 0].max() + 2 if name == "lh" else points[:, 0].min() - 2
        parts.append(points[places_of(space)])
    return np.vstack(parts)


def write_places(folder: Path, template: mne.SourceSpaces) -> list[dict]:
    """The parts follow each other. Returns the name that MNE gives each one's files, and its number of places."""
    lines = ["x,y,z,hemisphere,vertno"]
    triangles, parts = [], []
    for space in template:
        name, places = HEMISPHERE_NAMES[space["id"]] if space["type"] == "surf" else "vl", places_of(space)
        parts.append({"name": name, "places": len(places)})
        if has_triangles(space):
            triangles.append(len(lines) - 1 + np.searchsorted(places, space["use_tris"]))
        for vertex, (x, y, z) in zip(places, MILLIMETRES * space["rr"][places]):
            lines.append(f"{x:.3f},{y:.3f},{z:.3f},{name},{vertex}")
    (folder / "vertices.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if triangles:
        np.savetxt(folder / "triangles.csv", np.vstack(triangles), fmt="%d", delimiter=",")
    return parts


def read_template(options: argparse.Namespace) -> mne.SourceSpaces:
    """A single subject is its own template, in the frame of its MRI."""
    if options.template is not None:
        template = mne.read_source_spaces(options.template)
    elif len(options.subject) == 1:
        forward = mne.read_forward_solution(options.subject[0][1])
        template = forward["src"]
        for space in template if forward["coord_frame"] == FIFF.FIFFV_COORD_HEAD else []:
            space["rr"] = mne.transforms.apply_trans(np.linalg.inv(forward["mri_head_t"]["trans"]), space["rr"])
    else:
        raise ValueError("Several subjects need a --template: the source space that was morphed to each.")
    if template.kind != "surface" and len(template) > 1:
        raise ValueError("The source space is mixed, or has several volumes. Use the surfaces, or one volume.")
    return template


def export(options: argparse.Namespace) -> None:
    """Reads and checks everything before it writes anything."""
    folder: Path = options.output
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty, and its files would mix with the new ones. Give a new --output.")
    template = read_template(options)
    is_surface = template.kind == "surface"
    orientation = options.orientation or ("fixed" if is_surface else "free")
    if not is_surface and orientation != "free":
        raise ValueError("A volume has no normals. Give --orientation free.")
    inflated = inflated_vertices(template, options.subjects_dir) if is_surface and options.subjects_dir else None

    subjects: dict[str, Subject] = {}
    for name, forward, response, noise in options.subject:
        if name in subjects or not re.fullmatch(r"[\w.-]+", name):
            raise ValueError(f"'{name}' cannot name a subject's files. Give each its own name of letters and digits.")
        try:
            subjects[name] = read_subject(name, mne.read_forward_solution(forward),
                                          read_response(response, options.condition), mne.read_cov(noise), template,
                                          orientation, options.window or [options.time])
        except ValueError as error:
            raise ValueError(f"Subject {name}: {error}") from error
    times = next(iter(subjects.values())).times
    if options.window and any(own.times.shape != times.shape or not np.allclose(own.times, times, atol=1e-4)
                              for own in subjects.values()):
        raise ValueError("The subjects' responses are sampled at different times. Resample them alike.")

    folder.mkdir(parents=True, exist_ok=True)
    parts = write_places(folder, template)
    study = {"channelVariances": VARIANCES[orientation], "times": times.tolist(), "parts": parts}
    (folder / "study.json").write_text(json.dumps(study), encoding="utf-8")
    if inflated is not None:
        np.savetxt(folder / "inflated.csv", inflated, fmt="%.3f", delimiter=",")
    for name, own in subjects.items():
        np.save(folder / f"leadfield-{name}.npy", own.leadfield.astype(np.float32))
        np.save(folder / f"measurements-{name}.npy", own.values if options.window else own.values[:, 0])
        np.save(folder / f"vertno-{name}.npy", own.vertices)
        np.save(folder / f"frames-{name}.npy", own.frames.astype(np.float32))
        print(f"{name}: {len(own.values)} whitened sensors, {len(times)} instants, {len(own.vertices)} places, "
              f"{np.count_nonzero(own.vertices < 0)} of them dropped.")


def main() -> None:
    """Runs the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--template", help="The source space that was morphed to each subject, if there are several.")
    parser.add_argument("--subject", required=True, action="append", nargs=4,
                        metavar=("NAME", "FORWARD", "EVOKED", "COVARIANCE"), help="Give this once for each subject.")
    when = parser.add_mutually_exclusive_group(required=True)
    when.add_argument("--window", type=float, nargs=2, metavar=("START", "END"), help="What to localise, in seconds.")
    when.add_argument("--time", type=float, help="One moment to localise, in seconds.")
    parser.add_argument("--orientation", choices=VARIANCES,
                        help="Use loose for recordings. The default is fixed on a surface, and free in a volume.")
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
