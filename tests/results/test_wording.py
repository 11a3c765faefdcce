import pytest

from rdvopt.planning.problem import HoldPoint, RelativeElements
from rdvopt.results.wording import hold_point_text


@pytest.mark.parametrize(
    ("point", "words"),
    [
        (HoldPoint(), None),
        (HoldPoint(relative=RelativeElements()), None),
        (HoldPoint(radial_m=-200.0, along_track_m=5e3), "5 km ahead of and 200 m below the target"),
        (
            HoldPoint(relative=RelativeElements(da_m=-2e3, dlambda_m=-30e3)),
            "on a coelliptic orbit 30 km behind and 2 km below the target",
        ),
        (
            HoldPoint(relative=RelativeElements(dex_m=300.0, dey_m=400.0, diy_m=300.0)),
            "on a relative orbit centred on the target, swinging by 500 m radially and 300 m across the track",
        ),
    ],
)
def test_a_hold_point_in_words(point, words):
    assert hold_point_text(point) == words
