"""The share of flights that leave a box or a corridor, go too fast or enter an ellipsoid, against flown twins."""

from functools import cache

import pytest

import rdvopt
from rdvopt.studies.dispersion.samples import clearances_m, column

pytestmark = pytest.mark.slow

BELOW = {"radial": "-350 m"}
LIMITS = {
    "box": {"box": "15 m", "max_speed": "0.25 m/s"},
    "corridor": {
        "corridor": {"axis": "-R", "half_angle": "3 deg"},
        "keep_out": {"radial": "100 m", "along_track": "300 m", "normal": "50 m"},
    },
}


@cache
def hovering(name):
    case = {
        "epoch": "2026-04-27",
        "duration": "20 min",
        "chaser": {"orbit": {"type": "relative", **BELOW}},
        "target": {"orbit": {"type": "nominal", "altitude": "420 km", "i": "51.6 deg"}},
        "forces": {"gravity": "j2"},
        "hold_point": BELOW,
        "limits": LIMITS[name],
        "errors": {"burn": {"size": "1 %", "pointing": "0.3 deg"}, "navigation": {"position": "0.2 m"}},
    }
    return rdvopt.optimize(rdvopt.case_from_mapping(case))


@pytest.mark.parametrize("name", LIMITS)
def test_with_no_correction_each_quick_sample_uses_what_its_twin_does(name):
    """The errors are of metres, so the second order is of micrometres, and the sampling of the peaks decides."""
    found = rdvopt.disperse(
        hovering(name), {"errors.corrections": "[]"}, samples=3, flown=3, jobs=1, advice=False
    )
    for figure in (*(f"{key}_used" for key in found.held_in), "closest_approach_m"):
        assert column(found.quick, figure) == pytest.approx(column(found.flown, figure), rel=5e-3)
    assert clearances_m(found.quick)[0] == pytest.approx(clearances_m(found.flown)[0], rel=5e-3)


def test_a_plan_that_fills_its_box_leaves_it_and_the_remedy_is_a_smaller_one():
    found = rdvopt.disperse(hovering("box"), samples=200)
    figures = found.to_dict()
    assert len(found.corrections_s) >= 4 and figures["box_breached"] > 0.2 and "max_speed_breached" in figures
    assert "limits.box" in found.advice.remedy.plan and found.advice.outcome.troubled <= 0.01


def test_corrected_samples_stay_near_a_narrow_corridor_as_their_twins_do():
    """Neither may drop the small burns that hold it in. Their rules differ, so they agree only to the errors' size."""
    times = {"errors.corrections": "[0 s, 3 min, 6 min, 9 min, 12 min, 15 min, 18 min]"}
    found = rdvopt.disperse(hovering("corridor"), times, samples=50, flown=1, jobs=1, advice=False)
    assert column(found.quick, "corridor_used").max() < 1.2 and column(found.quick, "miss_m").max() < 3.0
    for figure, within in (("corridor_used", 0.1), ("total_dv_mps", 0.06), ("miss_m", 0.3)):
        assert column(found.quick, figure)[0] == pytest.approx(column(found.flown, figure)[0], abs=within)


ON_STATION = {"errors.burn": "{size: 1 %, pointing: 0.1 deg}"}


@cache
def on_station():
    return rdvopt.optimize(rdvopt.load_example("on-station"))


def test_blind_samples_use_as_much_of_a_kept_goal_as_their_twins():
    """Errors of millimetres a second move the longitude by a part of its range, and that is linear."""
    blind = ON_STATION | {"errors.corrections": "[]"}
    found = rdvopt.disperse(on_station(), blind, samples=3, flown=3, jobs=1, advice=False)
    flown = column(found.flown, "keep_goal_used")
    assert flown.max() > 1.02 and column(found.quick, "keep_goal_used") == pytest.approx(flown, abs=0.02)


def test_corrections_on_station_cost_nothing_without_errors():
    slight = {"errors.burn": "{size: 0.0001 %}"}
    found = rdvopt.disperse(on_station(), slight, samples=3, advice=False)
    # The errors are a millionth of 5 m/s.
    assert column(found.quick, "total_dv_mps") == pytest.approx(on_station().total_dv_mps, abs=1e-3)


def test_a_confident_plan_on_station_keeps_its_goal_in_flown_samples():
    case = rdvopt.load_example("on-station", ON_STATION | {"limits.confidence": "95 %"})
    result = rdvopt.optimize(case)
    found = rdvopt.disperse(result, samples=400, flown=4, jobs=1, advice=False)
    assert result.converged and found.to_dict()["keep_goal_breached"] <= 0.05
    assert column(found.flown, "keep_goal_used").max() < 1.0


def test_days_in_a_box_are_corrected_for_about_what_replan_spends():
    """The plan's own few burns may be unable to arrive but by very large changes."""
    behind = {"along_track": "-10 km"}
    chaser = {"orbit": {"type": "relative", **behind}, "area_to_mass": "0.015 m2/kg"}
    target = {
        "orbit": {"type": "nominal", "altitude": "520 km", "i": "60 deg"},
        "area_to_mass": "0.004 m2/kg",
    }
    case = {
        "epoch": "2026-04-27",
        "duration": "3 d",
        "chaser": chaser,
        "target": target,
        "hold_point": behind,
    }
    case |= {"forces": {"gravity": "j2", "drag": {"f107": 150, "ap": 15}}, "limits": {"box": "400 m"}}
    case |= {"errors": {"navigation": {"position": "2 m", "velocity": "1 mm/s"}, "burn": {"size": "1 %"}}}
    result = rdvopt.optimize(rdvopt.case_from_mapping(case))
    found = rdvopt.disperse(result, samples=6, flown=6, jobs=1, advice=False)
    quick, flown = (column(each, "box_used") for each in (found.quick, found.flown))
    # Their rules differ, so twins part at the first correction, and only the sizes agree.
    assert quick.mean() == pytest.approx(flown.mean(), rel=0.3)
    quick, flown = (column(each, "total_dv_mps").mean() for each in (found.quick, found.flown))
    assert 1.0 / 3.0 < quick / flown < 3.0
