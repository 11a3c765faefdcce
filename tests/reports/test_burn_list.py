import math
import re
from dataclasses import replace

import numpy as np
import pytest

from rdvopt.planning.flown.replay import replay
from rdvopt.planning.problem import Limits
from rdvopt.propagation.burn import Impulse
from rdvopt.reports import facts
from rdvopt.reports.burn_list import burns_table
from rdvopt.reports.console import print_result
from rdvopt.results.reflight import fly_again
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text
from tests.surface import quick_case, quick_plan

MASS_KG, EXHAUST_MPS = 500.0, 300.0 * 9.80665


def engine_case(thrust, **overrides):
    return quick_case(chaser__mass="500 kg", chaser__isp="300 s", chaser__thrust=thrust, **overrides)


def pushed(case, starts_s, length_s):
    """The result of burning along the track."""
    burns = [Impulse(t_s + length_s / 2, np.array([0.0, 1.0, 0.0]), "RTN", length_s) for t_s in starts_s]
    return Result("propagate", case, replay(case.problem, burns), 0.0)


def column(table, heading):
    return [row[table.headings.index(heading)] for row in table.rows]


def test_a_finite_burn_is_listed_by_its_ignition_length_and_propellant():
    result = pushed(engine_case("20 N", duration="6 h"), [3600.0], 250.0)
    table, propellant_kg = burns_table(result), 20.0 * 250.0 / EXHAUST_MPS
    assert column(table, "ignition\nUTC") == [result.epoch_at(3600.0, 3)]
    assert column(table, "t\nh") == ["1.0000"]
    assert column(table, "length\ns") == ["250.00"]
    assert column(table, "propellant\nkg") == [f"{propellant_kg:.3f}"]
    assert column(table, "dv\nm/s") == [f"{EXHAUST_MPS * math.log(MASS_KG / (MASS_KG - propellant_kg)):.3f}"]


@pytest.mark.slow
def test_a_thousand_burns_fit_on_a_screen_and_on_a_small_page(tmp_path, capsys):
    result = pushed(engine_case("100 mN"), np.arange(1000) * 170.0, 100.0)
    table = burns_table(result)
    ends = [int(number) for cell in column(table, "burns") for number in cell.split(" to ")]
    assert (ends[0], ends[-1]) == (1, 1000)
    assert [end + 1 for end in ends[1:-1:2]] == ends[2::2]
    # Each of the twelve rows is rounded in its last place.
    assert sum(map(float, column(table, "engine on\nh"))) == pytest.approx(1e5 / 3600.0, abs=0.006)
    assert sum(map(float, column(table, "propellant\nkg"))) == pytest.approx(1e4 / EXHAUST_MPS, abs=0.006)
    print_result(result)
    out = capsys.readouterr().out
    assert len(out.splitlines()) < 50
    assert "impulses.csv lists all 1000" in out
    assert result.write_report(tmp_path).stat().st_size < 1e6


def test_the_loss_is_counted_from_the_impulsive_plan():
    result = quick_plan()
    lossy = replace(result, plan=replace(result.plan, impulsive_dv_mps=result.total_dv_mps / 1.02))
    assert "(+2.00 %)" in dict(facts.details(lossy))["Finite-burn loss"]
    assert "Finite-burn loss" not in dict(facts.details(result))
    problem = replace(lossy.case.problem, limits=Limits(min_burn_mps=0.01))
    limited = dict(facts.details(replace(lossy, case=replace(lossy.case, problem=problem))))
    assert "(+2.00 %)" in limited["Engine and limits"] and "Finite-burn loss" not in limited


def test_the_engine_and_every_limit_are_among_the_assumptions():
    limits = (
        "{min_burn: 2 cm/s, max_burn_time: 10 min, no_burn_daily: [['08:00', '20:00']], sunlit_burns: true, "
        "keep_out: 500 m, free_drift: 24 h, reserve: 4 h}"
    )
    case = engine_case(
        "88 N",
        limits=limits,
        chaser__dry_mass="400 kg",
        chaser__steering="inertial",
        hold_point__radial="1 km",
    )
    text = " ".join(text for _, text in facts.assumptions(replace(quick_plan(), case=case)))
    for words in (
        "88 N (0.176 m/s²", "held in GCRF", "400 kg dry", "under 0.02 m/s", "longer than 10 min", "08:00 to 20:00",
        "in the Earth's shadow", "within 500 m", "for 1 d after a missed burn", "last 4 h",
    ):  # fmt: skip
        assert words in text


def test_finite_burns_fly_again_and_in_denser_air():
    """Drag goes as density times Cd, so the same shift comes from a case with the coefficient raised."""
    drag = {"duration": "1 d", "forces__drag": "{f107: 150, ap: 15}"}
    usual, denser = (
        pushed(engine_case("2 N", chaser__cd=cd, **drag), [0.0, 40_000.0], 3000.0) for cd in (2.2, 2.42)
    )
    reflight = fly_again(usual)
    assert math.dist(usual.flights[0].final[:3], usual.plan.chaser_final[:3]) < 1e-3  # rounding alone
    moved_m = math.dist(usual.plan.chaser_final[:3], denser.plan.chaser_final[:3])
    assert re.search(f"moves by {distance_text(moved_m)},", reflight.drag)
