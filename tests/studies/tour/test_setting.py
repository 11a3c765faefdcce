"""Tour files that are refused before any search."""

import pytest

from tests.studies.samples import tle
from tests.studies.tour.samples import small_tour
from tests.surface import STARTER, cli


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("tour.visits=9", "9 is more than the number of candidates, 4"),
        ("tour.stay=5", "tour.stay"),
        ("tour.stays=5 d", "stay"),
        ("targets.objects=[101, 999, 102]", "999"),
        ("targets.path=none.tle", "none.tle"),
        ("chaser.mass=500 kg", "give dry_mass"),
        ("chaser=null", "tour.drop_mass needs the chaser's dry_mass"),
        ("forces.drag={f107: 150, ap: 15}", "area"),
        ("limits.keep_out=500 m", "give a hold_point"),
        ("limits.max_burn_time=1 min", "give chaser.thrust"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, setting, cause):
    ran = cli("tour", small_tour(tmp_path), "--set", setting, "--out", tmp_path / "out")
    assert ran.status == 2 and cause in ran.err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_too_many_candidates_are_refused(tmp_path):
    file = small_tour(tmp_path)
    (tmp_path / "cloud.tle").write_text("".join(map(tle, range(1, 5002))))
    ran = cli("tour", file, "--out", tmp_path / "out")
    assert ran.status == 2 and "there are 5,001 candidates, and the limit is 5,000" in ran.err


def test_a_case_and_a_tour_file_each_name_their_command(tmp_path):
    assert "`rdvopt optimize` takes it" in cli("tour", STARTER, "--out", tmp_path).err
    assert "`rdvopt tour` takes it" in cli("optimize", small_tour(tmp_path), "--out", tmp_path).err


def test_a_file_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "legs.csv").write_text("mine")
    assert cli("tour", small_tour(tmp_path), "--out", tmp_path).status == 2
    assert (tmp_path / "legs.csv").read_text() == "mine"
