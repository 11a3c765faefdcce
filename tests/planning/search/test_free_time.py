"""A range of durations, against the phasing that Kepler's third law gives."""

import json
import math

import pytest

import rdvopt
from tests.studies.samples import MU_M3_S2, circles_text, hohmann_mps
from tests.surface import cli, read_csv, read_json

DAY_S = 86_400.0
LOW_RAD_S, HIGH_RAD_S = (math.sqrt(MU_M3_S2 / a_m**3) for a_m in (6900e3, 6950e3))
PERIOD_S = math.tau / LOW_RAD_S
# The target leads by 90°. The chaser gains on it until Hohmann's half ellipse meets it, and then no flight is cheaper.
HALF_ELLIPSE_S = math.pi * math.sqrt(6925e3**3 / MU_M3_S2)
HOHMANN_S = (HIGH_RAD_S * HALF_ELLIPSE_S - 0.5 * math.pi) / (LOW_RAD_S - HIGH_RAD_S) + HALF_ELLIPSE_S
RANGE = {"duration": "[10 h, 5 d]"}


def climb(overrides):
    return rdvopt.case_from_mapping(json.loads(circles_text()), overrides=overrides)


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "climb.yaml").write_text(json.dumps(climb(RANGE).document))
    return "climb.yaml"


@pytest.fixture(scope="module")
def cheapest():
    return rdvopt.optimize(climb(RANGE))


def test_the_cheapest_is_hohmanns_as_soon_as_the_phase_allows(cheapest):
    assert cheapest.converged
    assert cheapest.total_dv_mps == pytest.approx(
        hohmann_mps(6900, 6950), rel=2e-3
    )  # 0.1 % twice: time, burns
    assert cheapest.case.problem.duration_s == pytest.approx(HOHMANN_S, abs=PERIOD_S)


def test_the_result_is_that_of_its_own_case_and_keeps_its_trade(cheapest, tmp_path):
    cheapest.save(tmp_path)
    stored, again = read_json(tmp_path), rdvopt.load_result(tmp_path)
    assert rdvopt.optimize(again.case).total_dv_mps == cheapest.total_dv_mps
    assert again.plan.trade == cheapest.plan.trade
    assert [stored["trade"][end]["duration_s"] for end in (0, -1)] == [36_000.0, 5 * DAY_S]
    assert {"duration_s": stored["duration_s"], "dv_mps": stored["total_dv_mps"]} in stored["trade"]


def test_the_trade_is_what_plans_of_those_durations_cost(cheapest):
    for duration_s, cost_mps in cheapest.plan.trade[:2]:
        plan = rdvopt.optimize(climb({"duration": f"{duration_s} s"}))
        assert cost_mps == pytest.approx(plan.total_dv_mps, rel=5e-3)


@pytest.mark.parametrize(
    "engine", [{}, {"chaser.thrust": "50 N", "chaser.mass": "500 kg", "chaser.isp": "300 s"}]
)
def test_the_soonest_keeps_the_total_and_a_revolution_sooner_does_not(engine):
    urgent = {"plan.minimize": "time", "limits.max_total_dv": "50 m/s"}
    result = rdvopt.optimize(climb(RANGE | urgent | engine))
    assert result.converged and result.total_dv_mps <= 50.0
    with pytest.raises(rdvopt.NoPlanError, match=r"limits.max_total_dv is 50.000 m/s"):
        rdvopt.optimize(
            climb(urgent | engine | {"duration": f"{result.case.problem.duration_s - PERIOD_S} s"})
        )


def test_the_cheapest_way_to_an_orbit_takes_hohmanns_half_ellipse():
    result = rdvopt.optimize(
        climb({"target": None, "goal": "{a: 6950 km, e: 0}", "duration": "[10 min, 3 h]"})
    )
    assert result.total_dv_mps == pytest.approx(hohmann_mps(6900, 6950), rel=2e-3)
    # Two burns 170° apart cost 1 / sin(85°), or 0.4 %, more. The range is searched to 2 % of itself.
    assert HALF_ELLIPSE_S * 170 / 180 < result.case.problem.duration_s < HALF_ELLIPSE_S + 0.02 * 10_200


def test_the_cheapest_way_to_a_node_is_to_wait_until_j2_has_turned_it_there():
    """First order in J2: Curtis, Orbital Mechanics for Engineering Students, Eq. (4.52)."""
    deg_s = math.degrees(1.5 * 1.08262668e-3 * LOW_RAD_S * (6378.137 / 6900) ** 2) * math.cos(
        math.radians(50)
    )
    node = {"target": None, "goal": "{a: 6900 km, i: 50 deg, raan: -3 deg}", "duration": "[10 h, 18 h]"}
    result = rdvopt.optimize(climb(node | {"forces.gravity": "j2", "chaser.orbit.type": "mean"}))
    assert result.case.problem.duration_s == pytest.approx(3 / deg_s, rel=3e-3)  # the second order
    assert result.converged and result.total_dv_mps < 0.5  # an hour either way costs 15 m/s


def test_a_point_below_the_target_is_met_at_the_cheapest_time_of_the_revolution():
    below = {"chaser.orbit.e": 0.01, "hold_point.radial": "-2 km"}
    result = rdvopt.optimize(climb(below | {"duration": "[2 d, 3 d]"}))
    around_s = (result.case.problem.duration_s + part * PERIOD_S for part in (0.25, 0.5, 0.75))
    costs_mps = [rdvopt.optimize(climb(below | {"duration": f"{t_s} s"})).total_dv_mps for t_s in around_s]
    # The point's orbit has an a·e of 6 km, which turns with the target and is worth 3.3 m/s either way.
    assert result.total_dv_mps < min(costs_mps) and max(costs_mps) > result.total_dv_mps + 5.0


@pytest.mark.slow
def test_the_soonest_under_a_limit_that_the_model_lacks_is_found_by_flights():
    """450 m at 0.5 m/s take 900 s."""
    near = {"chaser.orbit": "{type: relative, along_track: -500 m}", "hold_point.along_track": "-50 m"}
    urgent = {"limits.max_speed": "0.5 m/s", "plan.minimize": "time", "duration": "[10 min, 40 min]"}
    result = rdvopt.optimize(climb(near | urgent))
    assert result.converged and 900.0 < result.case.problem.duration_s < 1100.0
    assert result.plan.trade[0] == (600.0, math.inf)


def test_durations_with_no_open_time_are_null_and_an_arrival_stays_one():
    closed = {"limits.no_burn": "[[-1 h, 2 d]]", "arrival": "[2026-03-02, 2026-03-06]"}
    stored = rdvopt.optimize(climb(closed)).to_dict()
    assert stored["converged"] and stored["case"]["arrival"][:19] == stored["arrival"][:19]
    early = [point["dv_mps"] for point in stored["trade"] if point["duration_s"] < 2 * DAY_S]
    assert early and set(early) == {None}


@pytest.mark.parametrize("minimize", ["dv", "time"])
def test_a_total_under_hohmanns_has_no_plan_and_the_reason_gives_the_least(minimize):
    with pytest.raises(rdvopt.NoPlanError, match=r"add up to 27\.[34]\d+ m/s and limits"):
        rdvopt.optimize(climb(RANGE | {"limits.max_total_dv": "27 m/s", "plan.minimize": minimize}))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"duration": "[2 d, 1 d]"}, "must end after it starts"),
        ({"duration": "[1 d, 2 d, 3 d]"}, r"\[20 d, 120 d\]"),
        ({"arrival": "[2026-02-01, 2026-03-06]"}, "must come after the epoch"),
        (RANGE | {"target.orbit.epoch": "arrival"}, "'arrival' is no date"),
    ],
)
def test_a_range_that_is_none_is_refused(overrides, message):
    with pytest.raises(rdvopt.InputError, match=message):
        climb(overrides)


@pytest.mark.parametrize("command", ["estimate", "iterate", "refine-lambert", "propagate"])
def test_other_commands_refuse_a_range_and_point_to_optimize(file, command):
    ran = cli(command, file)
    assert ran.status == 2 and "duration: only `optimize` chooses" in ran.err


def test_a_report_plans_a_range_and_draws_its_trade(file, tmp_path, unrendered):
    assert cli("report", file).status == 0
    assert (tmp_path / "results/climb/trade.png").exists()
    assert "each duration that was tried" in (tmp_path / "results/climb/report.html").read_text("utf-8")


def test_a_study_lists_the_chosen_duration_and_resumes_only_the_same_range(file, tmp_path, cheapest):
    (first,), (second,) = (rdvopt.batch(file, "out", method="optimize") for _ in range(2))
    assert (first.resumed, second.resumed) == (False, True)
    assert float(read_csv(tmp_path / "out/summary.csv")[0]["duration_s"]) == cheapest.case.problem.duration_s
    assert not rdvopt.batch(file, "out", method="optimize", overrides={"duration": "[2 d, 5 d]"})[0].resumed
