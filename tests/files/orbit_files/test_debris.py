import csv

import numpy as np
import pytest

import rdvopt
from benchmarks.transfers import jpl_legs
from rdvopt.files.orbit_files.catalogue import has_age, identity, read_catalogue
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import MU_M3_S2, assert_state, case_with_file, refused, write

# 1 March 2020 is day 7365 from 2000.
TABLE = """\
id,epoch_mjd2000,a_m,e,i_rad,raan_rad,argp_rad,M_rad
0,7355,7000000,0,0,0.5,0.25,1.0
7,7300.25,7150000,0.01,1.72,4.0,2.2,4.9
8,7310.5,7160000,0.004,1.71,4.1,0.3,1.2
"""


def test_on_an_equatorial_circle_the_rule_has_a_closed_form(tmp_path):
    """The node runs back at k and the perigee on at 2k, so the longitude gains k on the two-body rate."""
    motion_rad_s = np.sqrt(MU_M3_S2 / 7000e3**3)
    k_rad_s = 1.5 * 1.08262668e-3 * (6378.137 / 7000.0) ** 2 * motion_rad_s
    turn = 7000e3 * np.exp(1j * (1.75 + (motion_rad_s + k_rad_s) * (10 * 86_400.0 + 3600.0)))
    expected = np.array([turn.real, turn.imag, 0.0, -motion_rad_s * turn.imag, motion_rad_s * turn.real, 0.0])
    case = case_with_file(tmp_path, TABLE, object=0, epoch="arrival")
    assert_state(case.problem.target.state, expected, 1e-4, 1e-7)  # the rounding of 900 radians
    assert (case.target.name, case.notes, case.inputs) == ("debris 0", (), (tmp_path / "input.txt",))


def test_a_target_that_coasts_is_said_to_leave_the_rules_path(tmp_path):
    assert "'epoch: arrival'" in case_with_file(tmp_path, TABLE, object=7).notes[0]


def test_the_table_serves_a_matrix_and_is_never_stale(tmp_path):
    found = rdvopt.matrix(write(tmp_path, TABLE), "2020-03-01", "20 d", origins=7, targets=8)
    assert found.in_range == 1
    assert not any("Warning" in note for note in found.notes)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("1.72", "98.5", "line 3: i_rad"), ("7150000", "7150", "a_m"), ("0.01", "0.2", "below ground")],
)
def test_a_row_in_other_units_is_refused(tmp_path, old, new, cause):
    with refused(cause):
        case_with_file(tmp_path, TABLE.replace(old, new), object=7)


def test_the_competitions_table_gives_the_ends_of_jpls_legs(data_dir):
    catalogue = read_catalogue(data_dir / "gtoc9/debris.csv")
    assert list(map(identity, catalogue.entries)) == list(map(str, range(123)))
    assert not any(map(has_age, catalogue.entries))
    legs = csv.DictReader((data_dir / "gtoc9/jpl_legs.csv").read_text().splitlines())
    for leg, (problem, _) in zip(legs, jpl_legs(data_dir), strict=True):
        states = catalogue.states_at(parse_epoch(f"MJD {51_544 + float(leg['arrive_mjd2000']):.6f}")).states
        # The benchmark holds the date in one float, which rounds by 0.2 µs.
        assert_state(states[:, int(leg["to_id"])], problem.target.state, 0.01, 1e-5)
