"""A case's engine and limits, in SI units."""

import math

import pytest

import rdvopt
from tests.files.samples import refused

ENGINE = {"chaser.thrust": "88 N", "chaser.mass": "900 kg", "chaser.isp": "290 s"}
BARE = {"chaser.mass": None, "chaser.isp": None, "forces": "{gravity: j2}", "chaser.area": None}


def problem(overrides):
    return rdvopt.load_example("starter", overrides).problem


def test_an_engine_and_what_its_propellant_is_good_for():
    read = problem(ENGINE | {"chaser.steering": "inertial", "chaser.dry_mass": "700 kg"})
    assert (read.engine.thrust_n, read.engine.mass_kg, read.engine.steering) == (88.0, 900.0, "GCRF")
    assert read.limits.max_total_mps == pytest.approx(290 * 9.80665 * math.log(9 / 7))


@pytest.mark.parametrize(
    ("window", "hours"),
    [
        ('["08:00", "20:00"]', [(2, 14), (26, 38)]),
        ('["22:00", "07:30"]', [(-8, 1.5), (16, 25.5), (40, 49.5)]),
    ],
)
def test_a_daily_window_is_in_utc_and_may_span_midnight(window, hours):
    read = problem({"epoch": "2026-03-01T06:00:00", "duration": "2 d", "limits.no_burn_daily": f"[{window}]"})
    assert [(start / 3600, end / 3600) for start, end in read.limits.no_burn_daily_s] == hours


@pytest.mark.parametrize(
    ("overrides", "key", "cause"),
    [
        (BARE | {"chaser.thrust": "1 N"}, "chaser.mass", "thrust needs"),
        (ENGINE | {"chaser.isp": None}, "chaser.isp", "thrust needs"),
        (ENGINE | {"chaser.thrust": "0 N"}, "chaser.thrust", "more than zero"),
        (ENGINE | {"chaser.dry_mass": "901 kg"}, "chaser.dry_mass", "more than the mass"),
        ({"chaser.steering": "rtn"}, "chaser.steering", "give chaser.thrust too"),
        ({"limits.max_burn_time": "5 min"}, "limits.max_burn_time", "give chaser.thrust too"),
        ({"limits.min_burn": "2 m/s", "limits.max_burn": "1 m/s"}, "limits.min_burn", "less than max_burn"),
        (ENGINE | {"limits.min_burn": "2 m/s", "limits.max_burn_time": "5 s"}, "limits.min_burn", "20.45 s"),
        ({"limits.no_burn_daily": '[["08:00", "08:00"]]'}, "limits.no_burn_daily", "no length"),
    ],
)
def test_keys_that_contradict_one_another_are_refused(overrides, key, cause):
    with refused(key, cause):
        problem(overrides)
