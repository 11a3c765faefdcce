"""Small tours that plan in a moment."""

import json

import numpy as np

import rdvopt
from tests.studies.samples import EPOCH, cloud


def small_tour(folder, count=4):
    """A file for three of some objects whose planes lie close together."""
    cloud(folder / "cloud.tle", count, spread_deg=0.05)
    keys = {
        "epoch": EPOCH,
        "duration": "5 d",
        "chaser": {"dry_mass": "400 kg", "isp": "220 s"},
        "targets": {"path": "cloud.tle"},
        "tour": {"visits": 3, "stay": "12 h", "max_leg": "1.5 d", "drop_mass": "20 kg"},
        "forces": {"gravity": "j2"},
        "search": {"rounds": 20, "chains": 2},
    }
    path = folder / "small.yaml"
    path.write_text(json.dumps(keys, indent=1))
    return path


def read_tour(folder):
    return json.loads((folder / "tour.json").read_text(encoding="utf-8"))


def end_mass_kg(start_kg, legs_mps, drop_kg, isp_s=220.0):
    """By Tsiolkovsky's equation, with a drop after each leg."""
    for dv_mps in legs_mps:
        start_kg = start_kg * np.exp(-dv_mps / (isp_s * 9.80665)) - drop_kg
    return start_kg


def case_from_the_file(path, tour, leg):
    """The leg as a user would write it, with its orbits from the catalogue."""
    ends = {
        "chaser": {"orbit": {"type": "file", "path": path, "object": leg.origin}},
        "target": {"orbit": {"type": "file", "path": path, "object": leg.target, "epoch": "arrival"}},
    }
    times = {"epoch": tour.epoch_at(leg.depart_s), "arrival": tour.epoch_at(leg.arrive_s)}
    return rdvopt.case_from_mapping({**times, **ends, "forces": {"gravity": "j2"}})
