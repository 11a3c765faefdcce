import json
import re
import shlex

import pytest

import rdvopt
from tests.in_flight import CASE, SPHERE, plan
from tests.surface import cli, write_case

ON_THE_TRACK = {"hold_point.along_track": "-1 km", "limits.keep_out": "300 m", "limits.free_drift": "12 h"}
TIMES = {"errors.corrections": "[2 h, 6 h, 7.3 h, 9.4 h]"}


def settings(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        (ON_THE_TRACK | TIMES | {"errors.burn.size": "0.2 %", "errors.burn.pointing": "0.1 deg"}, "relative"),
        (SPHERE | TIMES | {"errors.burn.size": "5 %"}, "limits.keep_out"),
    ],
)
def test_the_advice_works_when_it_is_pasted(tmp_path, overrides, key):
    before = rdvopt.disperse(plan(overrides), samples=60)
    assert before.troubled > 0.05
    to_plan, *to_disperse = re.split(
        " and disperse that with ", before.warnings[-1].split("run optimize again with ")[1]
    )
    assert key in to_plan
    case, out = write_case(tmp_path / "case.json", rdvopt.case_from_mapping(CASE)), tmp_path / "new"
    assert cli("optimize", case, *settings(overrides), *shlex.split(to_plan), "--out", out).status == 0
    assert cli("disperse", out, "--samples", 60, *shlex.split("".join(to_disperse))).status == 0
    after = json.loads((tmp_path / "new-dispersion" / "dispersion.json").read_text("utf-8"))
    assert (after["failed"], after["keep_out_breached"], after.get("if_missed_breached", 0)) == (0, 0, 0)
    assert after["keep_out_m"] == before.to_dict()["keep_out_m"] and not after["warnings"]


def test_where_nothing_works_no_remedy_is_given():
    """No plan can mend an error with one burn, and the spacing leaves no time for two."""
    found = rdvopt.disperse(
        plan({"limits.min_spacing": "20 min"}), {"errors.corrections": "[9.8 h]"}, samples=5
    )
    assert found.to_dict()["remedy"] is None and found.warnings[-1].startswith("No change found")


def test_there_is_no_advice_without_trouble():
    assert rdvopt.disperse(plan(), TIMES, samples=5).advice is None
