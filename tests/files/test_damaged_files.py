"""Whatever is done to an input, the answer is a sound case or an InputError, with no warning."""

import copy
import json
import random
import re

import numpy as np
import pytest
import yaml

from rdvopt.case import case_from_mapping, load_case
from rdvopt.errors import InputError
from tests.files import samples

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 150
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "9" * 30,
    "x",
    "é",
    '"',
    ",",
    "[",
    "<",
    "=",
    "\n",
    "\t",
    "*a",
    "²",
]
VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    float("nan"),
    10**400,
    "",
    "x",
    "1e-320 m",
    "1e300 s",
    "0 s",
    "arrival",
    "2199-12-31",
]
VALUES += [
    [],
    [[]],
    [None] * 3,
    {},
    {"type": "tle"},
    {1: 2},
    "\ud800",
    "a\0b",
    "1e-320 kg",
    0.9999999,
    "900000 km",
]


def damaged(text, rng):
    spans = [found.span() for found in re.finditer(rng.choice([r"[\w.+-]+", r"(?s).", r".*\n"]), text)]
    start, end = rng.choice(spans)
    return text[:start] + rng.choice(
        [rng.choice(WORDS) + text[end:], text[start:end] + text[start:], text[end:], ""]
    )


def is_sound_or_refused(load):
    try:
        case = load()
    except InputError as error:
        return 0 < len(str(error)) < 2000
    stored = case_from_mapping(json.loads(json.dumps(case.document, allow_nan=False)))
    state = case.problem.target.state
    bound = state[3:] @ state[3:] / 2 < samples.MU_M3_S2 / np.linalg.norm(state[:3])
    return bound and np.array_equal(stored.problem.target.state, state)


MANOEUVRE = {
    "MAN_EPOCH_IGNITION": samples.iso(9e4),
    "MAN_DURATION": 0,
    "MAN_DV_1": 0,
    "MAN_DV_2": 0.1,
    "MAN_DV_3": 0,
}
ORBIT_FILES = {form: samples.element_file(form) for form in samples.FORMS} | {
    "opm": samples.opm(REF_FRAME="TOD", MASS=500, DRAG_AREA="2 [m**2]", **MANOEUVRE),
    "opm-xml": samples.xml(
        "opm", samples.METADATA, f"<stateVector>{samples.tags(samples.OPM_VECTOR)}</stateVector>"
    ),
    "stk": samples.stk(np.arange(-150.0, 200.0, 60.0)),
    "stk-positions": samples.stk(
        np.arange(0.0, 500.0, 60.0),
        table="EphemerisTimePos",
        states=samples.circle(np.arange(0.0, 500.0, 60.0))[:3],
    ),
    "starlink": samples.starlink(range(3)),
    "sp3": samples.sp3(range(4)),
    "debris": "id,epoch_mjd2000,a_m,e,i_rad,raan_rad,argp_rad,M_rad\n7,7300.25,7150000,0.01,1.72,4.0,2.2,4.9\n",
    "oem": samples.oem(samples.oem_segment(np.arange(-150.0, 200.0, 60.0))),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", ORBIT_FILES)
def test_damaged_orbit_files(tmp_path, form):
    rng = random.Random(form)
    for _ in range(ROUNDS):
        text = damaged(ORBIT_FILES[form], rng)
        assert is_sound_or_refused(lambda text=text: samples.case_with_file(tmp_path, text)), text


@pytest.mark.parametrize(
    ("override", "original"),
    [
        ({"forces.drag": "{space_weather: input.txt}"}, samples.weather_csv(samples.march(range(1, 7)))),
        ({"forces.drag": "{space_weather: input.txt}"}, samples.weather_fixed(samples.march(range(1, 7)))),
        ({"forces.gravity": "{degree: 3, order: 3, file: input.txt}"}, samples.GFC),
    ],
    ids=["weather-csv", "weather-fixed", "gfc"],
)
def test_damaged_force_files(tmp_path, override, original):
    rng, data = random.Random(original), yaml.safe_load(samples.CASE) | {"epoch": "2020-03-02"}
    for _ in range(ROUNDS):
        samples.write(tmp_path, text := damaged(original, rng))
        assert is_sound_or_refused(lambda: case_from_mapping(data, tmp_path, override)), text


def test_damaged_case_files(tmp_path):
    rng = random.Random(0)
    for _ in range(2 * ROUNDS):
        path = samples.write(tmp_path, text := damaged(samples.CASE, rng))
        assert is_sound_or_refused(lambda path=path: load_case(path)), text


def keys_of(value, prefix=""):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield f"{prefix}{key}"
        if isinstance(inner, dict | list):
            yield from keys_of(inner, f"{prefix}{key}.")


def test_any_value_under_any_key():
    changes = {
        "target.orbit": {
            "type": "mean",
            "a": "7000 km",
            "e": 0,
            "i": "0 deg",
            "raan": "0 deg",
            "argp": "0 deg",
        }
    }
    changes |= {"target.orbit.true_anomaly": "0 deg", "target.orbit.epoch": "arrival", "target.area": "1 m2"}
    changes |= {"target.mass": "9 kg", "limits.no_burn": "[[0 d, 1 d]]", "hold_point.radial": "1 m"}
    document = case_from_mapping(yaml.safe_load(samples.CASE), overrides=changes).document
    for key in keys_of(document):
        for value in VALUES:
            override = {key: copy.deepcopy(value)}
            assert is_sound_or_refused(lambda o=override: case_from_mapping(document, overrides=o)), key
