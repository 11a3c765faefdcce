"""The keys of the limits along the path."""

from math import inf, radians

import pytest

import rdvopt
from rdvopt.planning.problem import Corridor
from tests.surface import cli, quick_case


@pytest.mark.parametrize(
    ("key", "typed", "fields"),
    [
        ("box", "20 m", {"box_m": (20.0, 20.0, 20.0)}),
        ("box", "{radial: 50 m, along_track: 0.2 km, normal: 5 m}", {"box_m": (50.0, 200.0, 5.0)}),
        ("box", "{along_track: 1 km}", {"box_m": (inf, 1000.0, inf)}),
        ("corridor", "{axis: -R, half_angle: 10 deg}", {"corridor": Corridor("-R", radians(10.0))}),
        ("corridor", "{axis: t, half_angle: 90 deg}", {"corridor": Corridor("+T", radians(90.0))}),
        (
            "keep_out",
            "{radial: 10 m, along_track: 20 m, normal: 15 m}",
            {"keep_out_m": 10.0, "squeeze": (1.0, 0.5, 10 / 15)},
        ),
        (
            "keep_out",
            "{radial: 10 m, along_track: 10 m, normal: 10 m}",
            {"keep_out_m": 10.0, "squeeze": None},
        ),
        ("max_speed", "30 cm/s", {"max_speed_mps": 0.3, "speed_within_m": inf}),
        ("max_speed", "{speed: 1 m/s, within: 500 m}", {"max_speed_mps": 1.0, "speed_within_m": 500.0}),
    ],
)
def test_each_form_is_read_and_stored(key, typed, fields):
    case = quick_case(hold_point="{along_track: 1 km}", **{f"limits__{key}": typed})
    for limits in (case.problem.limits, rdvopt.case_from_mapping(case.document).problem.limits):
        assert {name: getattr(limits, name) for name in fields} == fields


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [
        ("box", "0 m", "limits.box: .*more than zero"),
        ("box", "{}", "limits.box: .*give radial"),
        ("box", "{radial: 5}", "limits.box.radial: .*unit"),
        ("box", "{along: 5 m}", "limits.box.along: unknown key"),
        ("corridor", "{axis: V, half_angle: 5 deg}", r"limits.corridor.axis: .*\+R, -R"),
        ("corridor", "{axis: -R, half_angle: 95 deg}", "limits.corridor.half_angle: .*at most 90 deg"),
        ("keep_out", "{radial: 1 km, normal: 1 km}", "limits.keep_out.along_track: missing"),
        ("keep_out", "{radial: 1 m, along_track: 2 km, normal: 1 m}", "hold_point: .*inside limits.keep_out"),
        ("max_speed", "{within: 5 m}", "limits.max_speed.speed: missing"),
    ],
)
def test_a_bad_one_is_named(key, typed, words):
    with pytest.raises(rdvopt.InputError, match=words):
        quick_case(hold_point="{along_track: 1 km}", **{f"limits__{key}": typed})


@pytest.mark.slow
def test_the_last_kilometre_keeps_its_limits_and_is_stored_with_their_use(tmp_path):
    case = tmp_path / "last-kilometre.yaml"
    case.write_text(cli("example", "last-kilometre").out, encoding="utf-8")
    ran = cli("optimize", case, "--out", tmp_path / "out")
    plan = rdvopt.load_result(tmp_path / "out").plan
    assert ran.status == 0 and "Limits used" in ran.out and min(plan.if_missed_m) > 20.0
    assert plan.limits_used == pytest.approx({"corridor": 0.99, "max_speed": 0.99}, abs=0.008)
