import math

import pytest

import rdvopt
from tests.studies.mission.samples import NEAR, keys

pytestmark = pytest.mark.slow


def test_two_drifts_share_their_time_as_the_roots_of_their_lengths():
    """A drift of L in T costs 2 L / 3 T, so the least sum for 100 km and 400 km in 6 d is at 2 d and 4 d."""
    phases = [{"duration": ["1 d", "5 d"], "hold_point": {"along_track": f"-{km} km"}} for km in (102, 502)]
    mission = rdvopt.mission(keys(phases, NEAR, forces={"gravity": "point_mass"}, max_duration="6 d"))
    least_mps = 2.0 / 3.0 * (math.sqrt(100e3) + math.sqrt(400e3)) ** 2 / (6 * 86_400.0)
    assert mission.converged and mission.duration_s <= 6 * 86_400.0
    # Each drift loses up to a revolution of its 30 or 60 to its burns. A greedy split costs 2.8 times as much.
    assert least_mps < mission.total_dv_mps < 1.035 * least_mps


def test_a_lone_range_is_left_to_optimize_and_leaves_the_later_phases_their_time():
    phases = [{"duration": ["3 h", "2 d"], "hold_point": {"along_track": "-100 km"}}, {"coast": "12 h"}]
    mission = rdvopt.mission(keys(phases, NEAR, max_duration="1 d"))
    # The longest drift is the cheapest, but for the ripple of its last revolution.
    assert 86_400.0 - 5800.0 < mission.duration_s <= 86_400.0
    assert mission.phases[0].result.to_dict()["trade"]
