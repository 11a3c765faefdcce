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
