"""Our OEM and OPM, read by the `oem` and `beyond` packages."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from beyond.io import ccsds
from oem import OrbitEphemerisMessage

import rdvopt
from tests.surface import flown, quick_case, quick_plan, unconverged_plan

EPOCH = datetime(2026, 3, 1)

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.iers.IERSStaleWarning")


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False):
        yield


def segments_of(result, folder, step_s=60.0):
    result.write_oem(folder / "plan.oem", step_s)
    return OrbitEphemerisMessage.open(folder / "plan.oem").segments


def state_of(sample):
    return 1e3 * np.concatenate([sample.position, sample.velocity])


def test_oem_has_a_segment_a_coast_and_the_burns_between_them(tmp_path):
    plan = quick_plan()
    coasts = [list(segment.states) for segment in segments_of(plan, tmp_path, 300.0)]
    assert len(coasts) == len(plan.t_s) + 1
    assert np.allclose(state_of(coasts[0][0]), plan.to_dict()["chaser_initial"], rtol=0, atol=1e-6)
    assert (
        np.linalg.norm(state_of(coasts[-1][-1])[:3] - plan.to_dict()["target_final"][:3]) < 1.0
    )  # tolerance
    for (before, after), t_s, dv_mps in zip(pairwise(coasts), plan.t_s, plan.dv_gcrf_mps, strict=True):
        assert before[-1].epoch == after[0].epoch
        assert (after[0].epoch - Time(EPOCH)).sec == pytest.approx(t_s, abs=1e-6)
        assert np.allclose(state_of(after[0]) - state_of(before[-1]), [0, 0, 0, *dv_mps], rtol=0, atol=2e-9)


def test_oem_interpolates_to_a_centimetre_even_in_a_short_coast(tmp_path):
    result = flown(tmp_path, quick_case(duration="3 h"), (1000, 0, 5, 0), (1030, 0, 0, 5))
    segments = segments_of(result, tmp_path)
    for segment, t_s in zip(segments, (17.0, 1011.0, 7000.5), strict=True):
        found = state_of(segment(Time(EPOCH + timedelta(seconds=t_s))))
        assert np.linalg.norm(found[:3] - result.states(t_s)[:3]) < 0.01  # what docs/results.md promises


def test_oem_says_so_when_burns_sit_on_its_ends(tmp_path):
    result = flown(tmp_path, quick_case(duration="3 h"), (0, 0, 5, 0), (10800, 0, 0, 5))
    assert len(segments_of(result, tmp_path)) == 1
    text = (tmp_path / "plan.oem").read_text()
    assert "very start" in text and "very end" in text


def test_oem_counts_a_leap_second(tmp_path):
    result = flown(tmp_path, quick_case(epoch="2016-12-31T23:00:00", duration="2 h"))
    (segment,) = segments_of(result, tmp_path)
    assert segment.metadata["STOP_TIME"].isot == "2017-01-01T00:59:59.000000"
    assert "2016-12-31T23:59:60.000000" in (tmp_path / "plan.oem").read_text()


def test_opm_holds_the_state_and_the_burns(tmp_path):
    plan = quick_plan()
    plan.write_opm(tmp_path / "plan.opm")
    state = ccsds.loads((tmp_path / "plan.opm").read_text())
    assert (state.frame.name, state.date.datetime, state.date.scale.name) == ("GCRF", EPOCH, "UTC")
    assert np.allclose(state.tolist(), plan.to_dict()["chaser_initial"], rtol=0, atol=1e-8)
    assert np.allclose(
        [(burn.date.datetime - EPOCH).total_seconds() for burn in state.maneuvers], plan.t_s, 0, 1e-6
    )
    assert np.allclose([burn.dv(state) for burn in state.maneuvers], plan.dv_gcrf_mps, rtol=0, atol=1e-10)


def keywords(path, keyword):
    lines = path.read_text().splitlines()
    return [float(line.split()[2]) for line in lines if line.startswith(f"{keyword} =")]


def test_opm_masses_follow_the_rocket_equation(tmp_path):
    """A burn of Isp × g0 × ln(1.01) uses one part in 101 of the mass."""
    dv_mps = 220 * 9.80665 * np.log(1.01)
    flown(tmp_path, quick_case(), (10, 0, dv_mps, 0), (3000, 0, dv_mps, 0)).write_opm(tmp_path / "plan.opm")
    assert keywords(tmp_path / "plan.opm", "MASS") == [500.0]
    assert keywords(tmp_path / "plan.opm", "MAN_DELTA_MASS") == pytest.approx([-500 / 101, -500 / 1.01 / 101])


def test_opm_without_a_mass_says_so_and_keeps_the_ratio(tmp_path):
    case = quick_case(chaser__mass=None, chaser__isp=None, chaser__area_to_mass="0.02 m2/kg")
    flown(tmp_path, case, (10, 0, 1, 0)).write_opm(path := tmp_path / "plan.opm")
    assert "placeholder" in path.read_text()
    assert (keywords(path, "MASS"), keywords(path, "DRAG_AREA")) == ([1.0], [0.02])


def test_an_unconverged_plan_is_marked_where_a_program_will_show_it(tmp_path):
    plan = unconverged_plan()
    assert segments_of(plan, tmp_path, 600.0)[0].metadata["OBJECT_NAME"] == "CHASER (NOT CONVERGED)"
    plan.write_opm(tmp_path / "plan.opm")
    assert ccsds.loads((tmp_path / "plan.opm").read_text()).name == "CHASER (NOT CONVERGED)"
    for name in ("plan.oem", "plan.opm"):
        assert (tmp_path / name).read_text().splitlines()[1].startswith("COMMENT NOT CONVERGED")


def test_names_become_one_line_of_ascii(tmp_path):
    case = quick_case(duration="2 h", name="'" + "天宫 " * 30 + "'", chaser__name="'Hermès [km]'")
    (segment,) = segments_of(flown(tmp_path, case), tmp_path)
    assert segment.metadata["OBJECT_NAME"] == "Hermes (km)"
    assert max(map(len, (tmp_path / "plan.oem").read_text("ascii").splitlines())) <= 254


@pytest.mark.parametrize("step_s", [0.0, float("nan"), 1e4])
def test_a_useless_step_is_refused(tmp_path, step_s):
    with pytest.raises(rdvopt.InputError, match="from 1 to 600 s"):
        quick_plan().write_oem(tmp_path / "plan.oem", step_s)
