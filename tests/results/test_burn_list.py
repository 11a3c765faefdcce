"""Lists of finite burns, for 100 N and 300 s on 1000 kg."""

import math
from functools import cache

import numpy as np
import pytest

import rdvopt
from benchmarks.finite_flight import independent_finite_flight
from rdvopt.results.burn_table import read_impulses
from tests.files.samples import refused, write
from tests.surface import quick_case, read_csv

RTN, DIRECTION = "dv_r_mps,dv_t_mps,dv_n_mps", "dir_r,dir_t,dir_n"
EXHAUST_MPS = 300.0 * 9.80665
FLOW_KG_S = 100.0 / EXHAUST_MPS
# By the rocket equation, of 200 s and then 50 s.
FIRST_MPS = EXHAUST_MPS * math.log(1000.0 / (1000.0 - 200.0 * FLOW_KG_S))
SECOND_MPS = EXHAUST_MPS * math.log(1000.0 / (1000.0 - 250.0 * FLOW_KG_S)) - FIRST_MPS
TWO_BURNS = f"start_s,duration_s,{DIRECTION}\n3600,200,0,1,0\n6000,50,3,0,-4\n"


@cache
def case(steering="rtn", thrust="100 N"):
    engine = {"chaser__mass": "1000 kg", "chaser__isp": "300 s", "chaser__thrust": thrust}
    return quick_case(duration="3 h", chaser__steering=steering, **engine)


def read(tmp_path, text):
    return read_impulses(write(tmp_path, text), case().problem)


@pytest.mark.parametrize(
    "text",
    [
        TWO_BURNS,
        f"ignition,duration_s,{DIRECTION}\n2026-03-01T01:40,50,3,0,-4\n2026-03-01T01:00,200,0,1,0\n",
        f"start_s,end_s,{DIRECTION}\n3600,3800,0,1,0\n6000,6050,3,0,-4\n",
        f"start_s,{RTN}\n3600,0,{FIRST_MPS},0\n6000,{0.6 * SECOND_MPS},0,{-0.8 * SECOND_MPS}\n",
        f"t_s,dv_mps,{DIRECTION}\n3700,{FIRST_MPS},0,1,0\n6025,{SECOND_MPS},3,0,-4\n",
        f"mid_burn_tai,duration_s,{RTN}\n2026-03-01T01:02:17,200,0,20,0\n2026-03-01T01:41:02,50,3,0,-4\n",
    ],
)
def test_forms_of_two_finite_burns(tmp_path, text):
    burns = read(tmp_path, text).impulses
    expected = [[3600, 200, 0, FIRST_MPS, 0], [6000, 50, 0.6 * SECOND_MPS, 0, -0.8 * SECOND_MPS]]
    assert [[b.start_s, b.duration_s, *b.vector_mps] for b in burns] == pytest.approx(
        np.array(expected), abs=1e-9
    )


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            f"t_s,{RTN}\n3600,0,20,0\n",
            "lasts as long as the case's engine takes for its Δv, with its listed time in",
        ),
        (f"t_s,duration_s,{DIRECTION}\n3600,200,0,1,0\n", "the middles of the burns"),
        (f"start_s,duration_s,{RTN}\n3600,200,0,20,0\n", f"gives {FIRST_MPS:.7g} m/s for 20"),
    ],
)
def test_what_is_assumed_gets_a_note(tmp_path, text, note):
    assert note in read(tmp_path, text).remarks[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"start_s,duration_s,{RTN}\n3600,200,0,15,0\n", "line 2: the burn's Δv is 15 m/s, but in its 200 s"),
        (f"start_s,duration_s,{RTN}\n3600,0,0,15,0\n", "engine gives 0 m/s"),
        (f"t_s,start_s,duration_s,{DIRECTION}\n3600,3600,200,0,1,0\n", "but the start_s is 3600"),
        (
            TWO_BURNS + "3700,50,0,1,0\n",
            "line 4: the burn from 3700 to 3750 s overlaps the one before it, which ends at 3800",
        ),
        (TWO_BURNS + "10790,50,0,1,0\n", "from 10790 to 10840 s reaches outside the flight, 0 to 10800 s"),
        (f"t_s,{RTN}\n0,0,1,0\n", "reaches outside the flight"),
        (TWO_BURNS + "7000,-5,0,1,0\n", "cannot end before it starts"),
        (TWO_BURNS + "7000,5,0,0,0\n", "no direction"),
        (TWO_BURNS + "7000,,0,1,0\n", "neither dv_mps nor duration_s"),
        (TWO_BURNS + "7000,40000,0,1,0\n", "more than the 991.502 kg"),
        (TWO_BURNS.replace(DIRECTION, "dir_x,dir_y,dir_z"), "set chaser.steering to inertial"),
        (f"start_s,duration_s,thrust_n,{DIRECTION}\n3600,200,90,0,1,0\n", "the case's 100"),
    ],
)
def test_a_contradiction_is_refused(tmp_path, text, cause):
    with refused(cause):
        read(tmp_path, text)


@pytest.mark.parametrize(("steering", "direction"), [("rtn", DIRECTION), ("inertial", "dir_x,dir_y,dir_z")])
def test_a_finite_flight_is_flown_again_from_its_table_and_its_result(tmp_path, steering, direction):
    first = rdvopt.propagate(case(steering), write(tmp_path, TWO_BURNS.replace(DIRECTION, direction)))
    # Both integrators are good to centimetres over three hours.
    assert independent_finite_flight(first.case.problem, first.plan)[0] == pytest.approx(
        first.miss_m, abs=0.1
    )
    first.save(folder := tmp_path / "first")
    row = read_csv(folder / "impulses.csv")[0]
    assert [row[key] for key in ("start_s", "duration_s", "steering")] == ["3600.0", "200.0", steering]
    assert (row["ignition"], row["epoch"]) == ("2026-03-01T01:00:00.000000", "2026-03-01T01:01:40.000000")
    for source in (first, folder, folder / "impulses.csv"):
        again = rdvopt.propagate(case(steering), source)
        assert (again.miss_m, again.notes) == (pytest.approx(first.miss_m, abs=1e-6), first.notes)
        with refused("lasts 200 s, but the case has no engine"):
            rdvopt.propagate(quick_case(duration="3 h"), source)


def test_a_results_lengths_are_kept_under_another_engine(tmp_path):
    first = rdvopt.propagate(case(), write(tmp_path, TWO_BURNS))
    weaker = rdvopt.propagate(case(thrust="90 N"), first)
    assert weaker.burn_duration_s.tolist() == [200.0, 50.0]
    assert "do not give the listed Δv" in weaker.notes[-1]


def test_an_impulsive_result_is_flown_with_the_cases_engine(tmp_path):
    table = write(tmp_path, f"t_s,{RTN}\n3700,0,{FIRST_MPS},0\n")
    finite = rdvopt.propagate(case(), rdvopt.propagate(quick_case(duration="3 h"), table))
    assert finite.start_s.tolist() == pytest.approx([3600.0], abs=1e-9)
    assert "lasts as long as" in finite.notes[-1]


def test_thousands_of_burns_may_touch_after_a_spreadsheets_rounding(tmp_path):
    rows = "".join(f"{10_800 / 3001 * n:.3f},{10_800 / 3001:.3f},0,1,0\n" for n in range(3001))
    burns = read(tmp_path, f"start_s,duration_s,{DIRECTION}\n{rows}").impulses
    starts_s, ends_s = np.array([(burn.start_s, burn.end_s) for burn in burns]).T
    assert (np.r_[starts_s, 10_800.0] - np.r_[0.0, ends_s]).min() > -1e-6
    assert abs(starts_s - 10_800 / 3001 * np.arange(3001)).max() < 2e-3
