"""Our OCM, read by the rules of CCSDS 502.0-B-3. ``benchmarks.orekit_messages`` has Orekit read it."""

import re

import numpy as np
import pytest

import rdvopt
from tests.in_flight import CASE, DRAG, ENGINE, plan
from tests.surface import cli, unconverged_plan


def blocks(text, name):
    """The keywords and the data lines of each."""
    for body in re.findall(rf"^{name}_START\n(.*?)^{name}_STOP", text, re.M | re.S):
        lines = [line for line in body.splitlines() if not line.startswith("COMMENT")]
        yield (
            dict(line.split(" = ") for line in lines if "=" in line),
            [line.split() for line in lines if "=" not in line],
        )


@pytest.mark.parametrize("overrides", [{}, ENGINE | DRAG], ids=["impulses", "finite"])
def test_it_has_the_flight_the_craft_and_the_burns(tmp_path, overrides):
    result, path = plan(overrides), tmp_path / "plan.ocm"
    result.write_ocm(path)
    text, document = path.read_text(), result.to_dict()
    order = list(dict.fromkeys(re.findall(r"^(\w+)_START$", text, re.M)))
    assert order == ["META", "TRAJ", "PHYS", "MAN", "PERT"]
    last = list(blocks(text, "TRAJ"))[-1][1][-1]
    assert last[0] == document["arrival"]
    assert 1e3 * np.array(last[1:], float) == pytest.approx(
        document["chaser_final"], abs=0.1
    )  # plan.accuracy
    (physical, _), *_ = blocks(text, "PHYS")
    assert [float(physical[key].split()[0]) for key in ("WET_MASS", "DRAG_CONST_AREA")] == [900.0, 6.0]
    for (fields, (line,)), burn in zip(blocks(text, "MAN"), document["impulses"], strict=True):
        given = dict(zip(fields["MAN_COMPOSITION"].split(", "), line, strict=True))
        assert given["TIME_ABSOLUTE"] == burn.get("ignition", burn["epoch"])
        assert fields["MAN_REF_FRAME"] == ("RSW_ROTATING" if overrides else "GCRF")
        dv_mps = [1e3 * float(given[f"DV_{axis}"]) for axis in "XYZ"]
        assert dv_mps == pytest.approx(burn["dv_rtn_mps" if overrides else "dv_gcrf_mps"], abs=1e-6)
        assert float(given["DELTA_MASS"]) == pytest.approx(-burn["propellant_kg"], abs=1e-8)
        if overrides:
            thrust_n = np.linalg.norm([float(given[f"THR_{axis}"]) for axis in "XYZ"])
            flow_kg_s = thrust_n / float(given["THR_ISP"]) / 9.80665
            assert flow_kg_s * float(given["MAN_DURA"]) == pytest.approx(burn["propellant_kg"])


def test_report_writes_one_that_is_an_orbit_file(tmp_path):
    result = plan(ENGINE | DRAG)
    result.save(tmp_path)
    assert cli("report", tmp_path, "--ocm", tmp_path / "plan.ocm").status == 0
    t_s = 9.01 * 3600.0
    chaser = {"orbit": {"type": "file", "path": "plan.ocm"}}
    case = rdvopt.case_from_mapping(
        CASE | {"epoch": result.epoch_at(t_s), "chaser": chaser, "limits": {}}, tmp_path
    )
    assert case.problem.chaser.state == pytest.approx(result.states(t_s), abs=0.02)  # interpolation
    assert case.chaser.mass_kg == pytest.approx(result.masses[-1].mass_after_kg)


def test_a_plan_that_does_not_arrive_says_so_outside_the_comments(tmp_path):
    unconverged_plan().write_ocm(tmp_path / "plan.ocm")
    text = (tmp_path / "plan.ocm").read_text()
    assert next(blocks(text, "META"))[0]["OBJECT_NAME"].endswith("(NOT CONVERGED)")
    assert {fields["MAN_BASIS"] for fields, _ in blocks(text, "MAN")} == {"CANDIDATE"}
