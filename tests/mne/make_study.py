"""Write a small MEG study as MNE's own functions make it, with sources at known places of the template.

Each subject numbers its vertices in another order, as real subjects do. The truth follows from that order alone, and
not from anything that the export script uses.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# MNE 1.3 hands FreeSurfer's big-endian triangles to Numba, if that is installed, and Numba refuses them.
os.environ["MNE_USE_NUMBA"] = "false"
import mne  # noqa: E402

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

HEMISPHERES = ("lh", "rh")
SUBJECTS = ("one", "two", "three")
AVERAGED = 25
START = -0.02
STEP = 0.01
COURSE = (0, 0, 0.5, 1, 0.5, 0.2)
DIPOLE = (0.045, 0.0, 0.03)

# Each source is the template's nearest to a point in metres, with an amplitude in nAm.
SOURCES = ((0, (-0.058, 0.015, 0.02), 30.0), (1, (0.052, -0.03, 0.022), -20.0))


def write_surfaces(folder: Path, order: Indices, random: np.random.Generator) -> None:
    """Two bumpy ellipsoids. Vertex i of the icosahedral sphere gets the number order[i]."""
    sphere = mne.surface._get_ico_surface(4)
    directions = sphere["rr"][np.argsort(order)]
    folder.mkdir(parents=True)
    for name, side in zip(HEMISPHERES, (-1, 1)):
        smooth = directions * (27, 60, 42)
        bumps = 1 + 0.07 * np.sin(directions @ random.normal(0, 6, (3, 3))).sum(axis=1, keepdims=True)
        surfaces = {"sphere": 100 * directions, "sphere.reg": 100 * directions, "inflated": smooth,
                    "white": smooth * bumps + (33 * side, 0, 10)}
        for kind, points in surfaces.items():
            mne.write_surface(folder / f"{name}.{kind}", points, order[sphere["tris"]])


def write_head(anatomy: Path) -> mne.bem.ConductorModel:
    """A skull so tight that the forward solutions drop their outermost sources."""
    sphere = mne.surface._get_ico_surface(2)
    (anatomy / "template" / "bem").mkdir()
    mne.write_surface(anatomy / "template" / "bem" / "inner_skull.surf", 79 * sphere["rr"], sphere["tris"])
    return mne.make_bem_solution(mne.make_bem_model("template", ico=None, conductivity=[0.3], subjects_dir=anatomy))


def helmet() -> mne.Info:
    """A magnetometer and two gradiometers at each of 50 sites, one of them bad."""
    info = mne.create_info([f"MEG{index:03}" for index in range(150)], 100.0, ["mag", "grad", "grad"] * 50)
    for index, channel in enumerate(info["chs"]):
        height, angle = 1 - 1.2 * (index // 3 + 0.5) / 50, 2.39996 * (index // 3)
        ring = np.sqrt(1 - height**2)
        outward = np.array([ring * np.cos(angle), ring * np.sin(angle), height])
        east = np.array([-np.sin(angle), np.cos(angle), 0])
        along = east if index % 3 < 2 else np.cross(outward, east)
        channel["loc"] = np.concatenate([0.11 * outward, along, np.cross(outward, along), outward])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    info["bads"] = ["MEG007"]
    return info


def surface_fields(forward: mne.Forward, vertices: list[Indices]) -> Floats:
    """The sources along their normals, sensors by instants."""
    activity = mne.SourceEstimate(np.outer([1e-9 * source[2] for source in SOURCES], COURSE), vertices, START, STEP)
    fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    fields: Floats = mne.apply_forward(fixed, activity, helmet()).data
    return fields


def write_subject(folder: Path, name: str, forward: mne.Forward, fields: Floats, random: np.random.Generator) -> None:
    """The fields under correlated noise and a projected artefact, and a covariance that is ten times too small too."""
    info = helmet()
    is_magnetometer = np.array(info.get_channel_types()) == "mag"
    mixing = np.where(is_magnetometer, 2e-14, 5e-13)[:, None] * (np.eye(150) + random.normal(0, 0.03, (150, 150)))
    artefact = is_magnetometer * random.normal(size=150)
    data = fields + mixing @ random.normal(size=fields.shape) / np.sqrt(AVERAGED)
    data += 1e-11 * artefact[:, None]
    data[7] = 1e-8
    response = mne.EvokedArray(data, info, tmin=START, nave=AVERAGED, comment="tone")
    vector = dict(nrow=1, ncol=150, row_names=None, col_names=info.ch_names, data=artefact[None])
    response.add_proj([mne.Projection(data=vector, desc="artefact")])
    response.save(folder / f"{name}-ave.fif")
    mne.write_forward_solution(folder / f"{name}-fwd.fif", forward)
    for label, factor in (("", 1), ("small-", 0.1)):
        noise = mne.Covariance(factor * mixing @ mixing.T, info.ch_names, [], [], nfree=10000)
        noise.save(folder / f"{label}{name}-cov.fif")


def write_volume(folder: Path, random: np.random.Generator) -> None:
    """One dipole of 30 nAm along y at a point of a grid, seen by the helmet and by EEG with no average reference."""
    sphere = mne.make_sphere_model((0, 0, 0), 0.09)
    space = mne.setup_volume_source_space(pos=15.0, sphere=(0, 0, 0, 0.07), exclude=5.0)

    # The MRI's axes are the head's, turned by a quarter about z.
    turn = mne.transforms.Transform("mri", "head", mne.transforms.rotation(z=np.pi / 2))
    forward = mne.make_forward_solution(helmet(), turn, space, sphere, eeg=False)
    place = np.linalg.norm(forward["source_rr"] - DIPOLE, axis=1).argmin()
    write_subject(folder, "volume", forward, np.outer(30e-9 * forward["sol"]["data"][:, 3 * place + 1], COURSE), random)

    info = mne.create_info(mne.channels.make_standard_montage("biosemi16").ch_names, 1 / STEP, "eeg")
    info.set_montage("biosemi16")
    mne.write_forward_solution(folder / "eeg-fwd.fif", mne.make_forward_solution(info, None, space, sphere, meg=False))
    mne.make_ad_hoc_cov(info).save(folder / "eeg-cov.fif")
    response = mne.EvokedArray(2e-7 * random.normal(size=(16, len(COURSE))), info, tmin=START)
    response.save(folder / "eeg-ave.fif")
    response.set_eeg_reference(projection=True).save(folder / "referenced-ave.fif")

    # EEG before MEG, under a diagonal covariance. MNE itself makes the fields, by the channels' names.
    both = response.add_channels([mne.EvokedArray(np.zeros((150, len(COURSE))), helmet(), tmin=START)],
                                 force_update_info=True)
    both.info["dev_head_t"] = helmet()["dev_head_t"]
    forward = mne.make_forward_solution(both.info, None, space, sphere)
    mne.write_forward_solution(folder / "both-fwd.fif", forward)
    noise = mne.make_ad_hoc_cov(both.info)
    noise.save(folder / "both-cov.fif")
    place = np.linalg.norm(forward["source_rr"] - DIPOLE, axis=1).argmin()
    gains = dict(zip(forward["sol"]["row_names"], forward["sol"]["data"][:, 3 * place + 1]))
    deviations = dict(zip(noise.ch_names, np.sqrt(noise.data)))
    both.data = np.array([30e-9 * gains[name] * np.array(COURSE) + deviations[name] * random.normal(size=len(COURSE))
                          for name in both.ch_names])
    both.save(folder / "both-ave.fif")
    for channel in both.info["chs"][16:]:
        channel["coil_type"] += 3 << 16
    both.save(folder / "compensated-ave.fif")


def main(folder: Path) -> None:
    """Writes the files of each subject, and truth.json with each source's place among the template's."""
    random = np.random.default_rng(0)
    anatomy = folder / "subjects"
    write_surfaces(anatomy / "template" / "surf", random.permutation(2562), np.random.default_rng(1))
    template = mne.setup_source_space("template", "ico3", subjects_dir=anatomy, add_dist=False)
    template.save(folder / "template-src.fif")
    mne.setup_source_space("template", "oct4", subjects_dir=anatomy, add_dist=False).save(folder / "other-src.fif")
    places = [int(np.linalg.norm(template[side]["rr"][template[side]["vertno"]] - point, axis=1).argmin())
              for side, point, _ in SOURCES]
    sphere = mne.read_surface(anatomy / "template" / "surf" / "lh.sphere")[0]
    head = write_head(anatomy)

    own_vertices = {}
    for name in SUBJECTS:
        write_surfaces(anatomy / name / "surf", random.permutation(2562), random)
        own_sphere = mne.read_surface(anatomy / name / "surf" / "lh.sphere")[0]
        vertices = [np.linalg.norm(own_sphere - sphere[template[side]["vertno"][place]], axis=1).argmin()[None]
                    for side, place in enumerate(places)]
        space = mne.morph_source_spaces(template, name, subjects_dir=anatomy)
        forward = mne.make_forward_solution(helmet(), None, space, head, eeg=False, mindist=5)
        write_subject(folder, name, forward, surface_fields(forward, vertices), random)
        if name == SUBJECTS[0]:
            label = mne.Label(np.union1d(forward["src"][0]["vertno"][::2], vertices[0]), hemi="lh")
            mne.write_forward_solution(folder / "label-fwd.fif", mne.forward.restrict_forward_to_label(forward, label))
        own_vertices[name] = np.concatenate(vertices).tolist()

    write_volume(folder, random)
    (folder / "vertices.json").write_text(json.dumps(own_vertices), encoding="utf-8")
    truth = [dict(vertex=side * int(template[0]["nuse"]) + place, amplitude=amplitude)
             for (side, _, amplitude), place in zip(SOURCES, places)]
    (folder / "truth.json").write_text(json.dumps(truth), encoding="utf-8")


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    main(Path(sys.argv[1]))
