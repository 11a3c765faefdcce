"""Our OEM and OPM, read by the `oem` and `beyond` packages."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from beyond.io import ccsds
from oem import OrbitEphemerisMessage
from scipy.interpolate import BarycentricInterpolator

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


def written_states(path):
    """Each segment's times from the epoch and its states, in SI units, from the text alone."""
    for segment in path.read_text().split("META_STOP")[1:]:
        rows = [line.split() for line in segment.splitlines() if line[:1].isdigit()]
        times_s = [(datetime.fromisoformat(row[0]) - EPOCH).total_seconds() for row in rows]
        yield np.array(times_s), 1e3 * np.array([row[1:] for row in rows], dtype=float)


def worst_errors(result, path):
    """Of Lagrange's polynomial on the eight nearest states: from the flight, and of its slope from the velocities."""
    off_m, off_mps = [], []
    for times_s, states in written_states(path):
        middles_s = (times_s[1:] + times_s[:-1]) / 2
        flight_m = result.states(middles_s)[:, :3]
        for at in range(len(times_s)):
            near = slice(first := min(max(at - 3, 0), len(times_s) - 8), first + 8)
            curve = BarycentricInterpolator(times_s[near] - times_s[at], states[near, :3] - states[at, :3])
            off_mps.append(np.linalg.norm(curve.derivative(0.0) - states[at, 3:]))
            if at < len(middles_s):
                off_m.append(
                    np.linalg.norm(curve(middles_s[at] - times_s[at]) + states[at, :3] - flight_m[at])
                )
    return max(off_m), max(off_mps)


def thrusting(folder, steering):
    """Under all forces: 50 N for 400 s, at once 2 s more, and later 30 s. No time falls on a microsecond."""
    given = {"chaser.thrust": "50 N", "chaser.steering": steering, "duration": "4 h"}
    direction = "dir_r,dir_t,dir_n" if steering == "rtn" else "dir_x,dir_y,dir_z"
    rows = "1000.0000004,400,1,10,2", "1400.0000004,2,0,0,0.2", "9000.0000003,30,0,-3,0"
    (folder / "given.csv").write_text("\n".join([f"start_s,duration_s,{direction}", *rows]))
    return rdvopt.propagate(rdvopt.load_example("starter", given), folder / "given.csv")


@pytest.mark.parametrize("burns", ["impulses", "finite"])
def test_oem_can_be_interpolated_and_differentiated_under_all_forces(tmp_path, burns):
    low = rdvopt.load_example("starter", {"duration": "12 h", "chaser.orbit.a": "6700 km"})
    rows = (9000.0000004, 0, 5, 0), (9004.1234564, 0, 0, 5)
    result = flown(tmp_path, low, *rows) if burns == "impulses" else thrusting(tmp_path, "rtn")
    result.write_oem(tmp_path / "plan.oem")
    off_m, off_mps = worst_errors(result, tmp_path / "plan.oem")
    assert off_m < 0.02 and off_mps < 0.5e-3  # what docs/results.md promises


def test_oem_gives_each_finite_burn_a_segment_and_has_no_jump(tmp_path):
    segments = [list(segment.states) for segment in segments_of(thrusting(tmp_path, "rtn"), tmp_path)]
    starts_s = [(states[0].epoch - Time(EPOCH)).sec for states in segments]
    assert starts_s == pytest.approx([0, 1000, 1400, 1402, 9000, 9030], abs=1e-6)
    for before, after in pairwise(segments):
        assert before[-1].epoch == after[0].epoch
        assert np.array_equal(state_of(before[-1]), state_of(after[0]))


@pytest.mark.parametrize(("steering", "frame"), [("rtn", "RTN"), ("inertial", None)])
def test_opm_gives_a_finite_burn_its_ignition_length_propellant_and_frame(tmp_path, steering, frame):
    result = thrusting(tmp_path, steering)
    result.write_opm(path := tmp_path / "plan.opm")
    burns = ccsds.loads(path.read_text()).maneuvers
    assert [(burn.start.datetime - EPOCH).total_seconds() for burn in burns] == [1000, 1400, 9000]
    assert [burn.duration.total_seconds() for burn in burns] == [400, 2, 30]
    assert [burn.frame for burn in burns] == [frame] * 3  # None is the state's own frame
    exhaust_mps = 220 * 9.80665
    used_kg = 50 / exhaust_mps * np.array([400, 2, 30])
    assert keywords(path, "MAN_DELTA_MASS") == pytest.approx(-used_kg, abs=1e-9)
    first_mps = 1e3 * np.array([keywords(path, f"MAN_DV_{axis}")[0] for axis in "123"])
    assert np.linalg.norm(first_mps) == pytest.approx(exhaust_mps * np.log(500 / (500 - used_kg[0])))
    assert first_mps == pytest.approx((result.dv_rtn_mps if frame else result.dv_gcrf_mps)[0])


@pytest.mark.parametrize("missing", [{"chaser__isp": None}, {"chaser__mass": None, "chaser__isp": None}])
def test_opm_without_an_isp_has_a_stated_negative_change_of_mass(tmp_path, missing):
    case = quick_case(chaser__area_to_mass="0.02 m2/kg", **missing)
    flown(tmp_path, case, (10, 0, 1, 0)).write_opm(path := tmp_path / "plan.opm")
    assert keywords(path, "MAN_DELTA_MASS") == [-1e-6]
    assert "placeholder MAN_DELTA_MASS" in " ".join(path.read_text().replace("COMMENT", "").split())


def test_too_large_an_oem_is_refused_before_any_flight(tmp_path, monkeypatch):
    estimate = rdvopt.estimate(quick_case(duration="200 d"))
    monkeypatch.setattr("rdvopt.planning.flown.scene.fly", lambda *_, **__: pytest.fail("it flew"))
    with pytest.raises(rdvopt.InputError, match=r"17,280,000 states.* a step of 7 s or more"):
        estimate.write_oem(tmp_path / "plan.oem", 1.0)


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
