import re

import numpy as np
import pymsis
import pytest

import rdvopt
from rdvopt.files.force_files.space_weather import F107_RANGE, read_space_weather
from rdvopt.forces.settings import SOUND_F107
from tests.files import samples
from tests.files.samples import march, refused, weather_csv, weather_fixed, write

LAST_OF_FEBRUARY_MJD = 58_908


@pytest.fixture(params=[weather_csv, weather_fixed])
def read(request, tmp_path):
    """Read rows, in either format, for days counted as in March 2020."""

    def read_days(rows, first, last, ap=None):
        path = write(tmp_path, request.param(rows), "SW")
        return read_space_weather(path, LAST_OF_FEBRUARY_MJD + first, LAST_OF_FEBRUARY_MJD + last, ap)

    return read_days


def test_a_day_takes_yesterdays_observed_flux_and_its_own_mean_and_ap(read):
    weather, notes = read(march(range(1, 10)), 2, 4)
    assert weather.first_mjd == LAST_OF_FEBRUARY_MJD + 2
    assert weather.f107.tolist() == [101.0, 102.0, 103.0]
    assert weather.f107_mean.tolist() == [202.0, 203.0, 204.0]
    assert weather.ap.tolist() == [2.0, 3.0, 4.0]
    assert notes == []


@pytest.mark.parametrize(("first", "last"), [(1, 3), (8, 10), (40, 41)])
def test_days_out_of_range_are_refused_with_the_dates_covered(read, first, last):
    with refused("covers 2020-03-01 to 2020-03-09"):
        read(march(range(1, 10)), first, last)


def test_a_gap_of_three_days_is_interpolated_and_one_of_four_refused(read):
    weather, (note,) = read(march([1, 2, 6, 7]), 2, 7)
    assert weather.ap == pytest.approx([2, 3, 4, 5, 6, 7])
    assert weather.f107 == pytest.approx([101, 102, 103, 104, 105, 106])
    assert "on 3 days from 2020-03-03 to 2020-03-05 missing values are interpolated" in note
    with refused("2020-03-03", "up to 3 days"):
        read(march([1, 2, 7, 8]), 2, 7)


def test_a_gap_outside_the_flight_does_not_matter(read):
    assert read(march([1, 2, 20, 21]), 21, 21)[1] == []


def test_a_blank_cell_is_a_gap(read):
    weather, _ = read([*march([1]), ("2020-03-02", "", "", "OBS", 202.0), *march([3])], 2, 3)
    assert (weather.f107.tolist(), weather.ap.tolist()) == ([101.0, 102.0], [2.0, 3.0])


@pytest.mark.parametrize(("given", "used"), [(None, 15.0), (8.0, 8.0)])
def test_monthly_forecasts_are_interpolated_and_take_a_stated_ap(read, given, used):
    rows = [*march([29]), ("2020-03-30", 5, 100.0, "PRD", 100.0), ("2020-05-01", "", 132.0, "PRM", 164.0)]
    weather, (daily, monthly) = read(rows, 30, 33, given)
    assert weather.f107 == pytest.approx([129, 100, 101, 102])
    assert weather.f107_mean == pytest.approx([100, 102, 104, 106])
    assert weather.ap.tolist() == [5.0, used, used, used]
    assert "on 2020-03-30 the values are daily forecasts" in daily
    assert f"Ap is taken as {used:g}" in monthly


def test_an_ap_that_is_not_needed_is_said_to_be_unused(read):
    assert "not used" in read(march([1, 2]), 2, 2, 30.0)[1][0]


def test_a_radio_burst_gives_way_to_the_mean(read):
    weather, (note,) = read([("2020-03-01", 5, 707.6, "OBS", 95.0), *march([2])], 2, 2)
    assert weather.f107.tolist() == [95.0]
    assert "radio burst" in note


def test_bad_rows_are_refused_by_line(read, tmp_path):
    with refused("line", "AP_AVG: 999 must lie in [0, 400]"):
        read([*march([1]), ("2020-03-02", 999, 100.0, "OBS", 100.0)], 2, 2)
    with refused("2020-03-02 has other values on line"):
        read([*march([1, 2]), ("2020-03-02", 9, 100.0, "OBS", 100.0)], 2, 2)
    with refused("line 4", "fixed columns"):
        read_space_weather(write(tmp_path, weather_fixed(march([1, 2])).replace("   4", " 4", 1)), 0, 0)


def test_celestraks_two_formats_agree(data_dir):
    first_mjd, last_mjd = 59_216, 60_310  # 2021-01-02 to 2024-01-01
    csv, fixed = (
        read_space_weather(data_dir / "spaceweather" / name, first_mjd, last_mjd)[0]
        for name in ("SW-Last5Years.csv", "SW-All-from2020.txt")
    )
    assert (csv.f107[0], csv.f107_mean[0], csv.ap[0]) == (80.4, 82.7, 0.0)  # read off the file's first rows
    for name in ("f107", "f107_mean", "ap"):
        np.testing.assert_array_equal(getattr(csv, name), getattr(fixed, name))


@pytest.mark.parametrize("name", ["SW-Last5Years.csv", "SW-All-from2020.txt"])
def test_every_day_of_a_real_file_is_finite(data_dir, name):
    weather, _ = read_space_weather(data_dir / "spaceweather" / name, 59_216, 63_000)
    assert np.isfinite([weather.f107, weather.f107_mean, weather.ap]).all()


def test_a_flux_beyond_the_model_gets_a_warning_and_beyond_1000_is_bad_input():
    with samples.refused("forces.drag.f107", "[40, 1000]"):
        rdvopt.load_example("starter", {"forces.drag.f107": 1001})
    assert "no longer rises" in rdvopt.load_example("starter", {"forces.drag.f107": 450}).notes[0]


@pytest.mark.parametrize("flux", [F107_RANGE[0], SOUND_F107])
def test_nrlmsise_gives_a_density_at_both_ends_of_its_sound_range(flux):
    draw, count = np.random.default_rng(0).uniform, 3000
    dates = np.datetime64("2026-01-01") + draw(0, 365 * 86_400, count).astype("timedelta64[s]")
    places = draw(-180, 180, count), draw(-90, 90, count), draw(130, 1500, count)
    weather = np.full(count, flux), np.full(count, flux), np.repeat(draw(0, 400, (count, 1)), 7, axis=1)
    assert (pymsis.calculate(dates, *places, *weather, version=0)[:, 0] > 0.0).all()


def test_a_files_mean_flux_may_be_as_high_as_a_constant_one(tmp_path):
    rows = (f"2020-03-0{day},15,150,700,OBS\n" for day in range(1, 6))
    path = samples.write(
        tmp_path, "DATE,AP_AVG,F10.7_OBS,F10.7_OBS_CENTER81,F10.7_DATA_TYPE\n" + "".join(rows)
    )
    assert read_space_weather(path, 58_910, 58_912)[0].f107_mean.tolist() == [700.0] * 3


def test_a_spreadsheets_dates_and_a_row_commented_out(tmp_path):
    text = re.sub(r"2020-03-(\d\d)", r"3/\1/2020", samples.weather_csv(samples.march(range(1, 15))))
    path = samples.write(tmp_path, text.replace("3/03/2020,3,", "#3/03/2020,300,"))
    weather, notes = read_space_weather(path, 58_910, 58_912)  # 2 to 4 March
    assert weather.ap.tolist() == [2.0, 3.0, 4.0]
    assert "line 4 is commented out" in notes[0]
