"""The stored form of a case, and the JSON Schema."""

import dataclasses
import json
import pickle
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from rdvopt.case import case_from_mapping, case_schema, load_case
from tests.files import samples
from tests.files.samples import CASE, refused, write

ROOT = Path(__file__).parents[2]
OVERRIDES = {
    "typed": {
        "chaser.orbit.type": "mean",
        "forces.gravity": "{degree: 5, order: 3}",
        "limits.no_burn": "[[1 h, 2 h]]",
    },
    "itrf": {"target.orbit.frame": "ITRF", "target.orbit.epoch": "arrival", "duration": "2.123456789012 d"},
    "tle": {"target.orbit": {"type": "tle", "lines": samples.tle(), "epoch": "arrival"}},
    "opm": {"target": "{orbit: {type: file, path: state.opm}}"},
    "oem": {"target.orbit": "{type: file, path: table.oem, epoch: 2020-03-01T00:03:20.123}"},
    "forces": {"forces": "{gravity: {degree: 3, order: 2, file: toy.gfc}, drag: {space_weather: sw.csv}}"},
}


@pytest.fixture(params=OVERRIDES)
def case(request, tmp_path):
    """A case whose files are gone by the time it is used."""
    files = {
        "plan.yaml": CASE.replace("2020-03-01", "2020-03-02"),
        "state.opm": samples.opm(REF_FRAME="TOD", MASS=500, DRAG_AREA=2),
        "table.oem": samples.oem(samples.oem_segment(np.arange(0.0, 600.0, 60.0))),
        "toy.gfc": samples.GFC,
        "sw.csv": samples.weather_csv(samples.march([1, 2, 4, 5, 6])),
    }
    paths = [write(tmp_path, text, name) for name, text in files.items()]
    loaded = load_case(paths[0], OVERRIDES[request.param])
    for path in paths:
        path.unlink()
    return loaded


def bits(value):
    if dataclasses.is_dataclass(value):
        return [bits(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def test_the_document_gives_the_same_case_with_no_file_at_hand(case):
    again = case_from_mapping(json.loads(json.dumps(case.document, allow_nan=False)))
    assert bits(again.problem) == bits(case.problem)
    assert (again.name, again.notes, again.chaser, again.target) == (
        case.name,
        case.notes,
        case.chaser,
        case.target,
    )
    assert again.document == case.document


def test_the_document_is_itself_a_case_file_that_fits_the_schema(case, tmp_path):
    assert bits(load_case(write(tmp_path, yaml.safe_dump(case.document))).problem) == bits(case.problem)
    jsonschema.validate(case.document, case_schema())


def test_a_case_can_be_pickled(case):
    assert bits(pickle.loads(pickle.dumps(case)).problem) == bits(case.problem)


def test_a_document_of_the_first_release_still_opens():
    """Results hold their case in this form, so it must never stop being read."""
    case = case_from_mapping(
        json.loads((Path(__file__).parent / "first_release.json").read_text(encoding="utf-8"))
    )
    problem = case.problem
    assert problem.target.state.tolist() == [6000e3, 3000e3, 2000e3, -3900.0, 4600.0, 4700.0]
    assert (problem.target.t_s, problem.target.surface.drag_m2_kg) == (-3600.0, 2.0 * 5.0 / 500.0)
    assert (problem.forces.gravity.cosine[2, 0], problem.forces.gravity.sine[2, 2]) == (-4.841e-4, -1.4e-6)
    assert (problem.forces.weather.first_mjd, problem.forces.weather.ap.tolist()) == (58_909, [4.0, 5.0])
    assert case.notes == ("Target: A remark.",)


def test_weather_covers_the_coast_from_an_orbits_own_epoch_and_no_more(tmp_path):
    write(tmp_path, samples.weather_csv(samples.march(range(1, 20))), "sw.csv")
    overrides = {
        "epoch": "2020-03-10",
        "target.orbit.epoch": "2020-03-08T23:00",
        "forces.drag.space_weather": "sw.csv",
    }
    case = load_case(write(tmp_path, CASE), overrides)
    assert case.problem.forces.weather.ap.tolist() == [8, 9, 10, 11, 12, 13]
    with refused("forces.drag.space_weather", "cover 2020-03-08 to 2020-03-13"):
        case_from_mapping(case.document, overrides={"duration": "5 d"})


def test_a_fault_in_an_outside_file_names_the_case_key_too(tmp_path):
    write(tmp_path, samples.GFC, "toy.gfc")
    with refused("line 21: forces.gravity.degree: 4 is beyond", "toy.gfc"):
        load_case(write(tmp_path, CASE.replace("j2", "{degree: 4, order: 4, file: toy.gfc}")))
    with refused("line 22: forces.drag.space_weather", "sw.csv: there is no such file"):
        load_case(write(tmp_path, CASE.replace("f107: 150, ap: 15", "space_weather: sw.csv")))


def as_json(text):
    return json.loads(json.dumps(yaml.safe_load(text), default=str))


def test_the_bundled_cases_and_the_manuals_example_load_and_fit_the_schema(tmp_path):
    jsonschema.Draft202012Validator.check_schema(schema := case_schema())
    manual = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/case-file.md").read_text(encoding="utf-8"), re.S)
    paths = [*ROOT.glob("cases/*.yaml"), write(tmp_path, manual[1])]
    assert len(paths) > 3
    for path in paths:
        assert load_case(path).problem.duration_s > 0.0
        jsonschema.validate(as_json(path.read_text(encoding="utf-8")), schema)


@pytest.mark.parametrize(
    ("old", "new"),
    [("raan", "rann"), ("7000 km", "7000"), ("0.001", "1.5"), ("j2", "j3"), ("    type: osculating\n", "")],
)
def test_the_schema_catches_common_faults(old, new):
    validator = jsonschema.Draft202012Validator(case_schema())
    assert validator.is_valid(as_json(CASE))
    assert not validator.is_valid(as_json(CASE.replace(old, new)))
