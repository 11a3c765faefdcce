import pickle
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from astropy import units
from astropy.time import Time
from astropy.utils import iers

import rdvopt
from tests.surface import flown, quick_case, quick_plan, unconverged_plan


def test_every_exported_name_exists_and_no_other():
    assert all(hasattr(rdvopt, name) for name in rdvopt.__all__)
    assert not hasattr(rdvopt, "itterate")


def test_planning_imports_no_orbit_library_and_draws_nothing():
    script = (
        "import sys, rdvopt\n"
        "assert 'numpy' not in sys.modules\n"
        "rdvopt.iterate(rdvopt.load_example('starter', {'forces': '{gravity: j2}'}))\n"
        "print(sorted({'boinor', 'poliastro', 'numba', 'matplotlib', 'rich', 'typer'} & set(sys.modules)))"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == ("[]\n", "")


def test_a_result_is_pickled_without_its_flights():
    plan = rdvopt.iterate(quick_case())
    size = len(pickle.dumps(plan))
    state = plan.states(1000.0)
    assert len(pickle.dumps(plan)) == size
    again = pickle.loads(pickle.dumps(plan))
    assert again.to_dict() == plan.to_dict()
    assert np.array_equal(again.states(1000.0), state)


def test_arrays_keep_their_shape_with_no_burn():
    coast = rdvopt.propagate(quick_case())
    assert (coast.t_s.shape, coast.dv_rtn_mps.shape, coast.dv_gcrf_mps.shape) == ((0,), (0, 3), (0, 3))
    assert (coast.status, coast.total_dv_mps) == ("does not arrive", 0.0)


def test_states_take_numbers_lists_and_quantities():
    plan = quick_plan()
    assert plan.states([0.0, 60.0, 120.0], "target").shape == (3, 6)
    assert np.array_equal(plan.states(2 * units.min), plan.states(120.0))
    with pytest.raises(rdvopt.InputError, match="between 0 and the duration"):
        plan.states([-1.0])
    with pytest.raises(rdvopt.InputError, match="'chaser' or 'target'"):
        plan.states(0.0, "Target")


@pytest.mark.parametrize(
    "when",
    [
        np.timedelta64(2, "h"),
        timedelta(hours=2),
        "2 h",
        "2026-03-01T02:00:00",
        datetime(2026, 3, 1, 2),
        np.datetime64("2026-03-01T02:00:00", "ns"),
        Time("2026-03-01T02:00:37", scale="tai"),
        Time("2026-03-01T02:00", scale="tai") - Time("2026-03-01T00:00", scale="tai"),
    ],
    ids=repr,
)
def test_states_take_spans_and_instants(when):
    plan = quick_plan()
    expected = pytest.approx(plan.states(7200.0), abs=1e-4)  # times are read to 1 ns, or 8 µm
    assert plan.states(when) == expected
    assert plan.states([0.0, when])[1] == expected


def test_states_take_arrays_of_spans_and_instants_and_no_other_unit():
    plan = quick_plan()
    for times in (np.array([0, 48], "timedelta64[h]"), Time(["2026-03-01", "2026-03-03"])):
        assert np.array_equal(plan.states(times), plan.states([0.0, 172_800.0]))
    with pytest.raises(rdvopt.InputError, match="not a time"):
        plan.states(1 * units.km)


def test_the_step_of_an_oem_may_have_a_unit(tmp_path):
    for name, step in (("a", 2 * units.min), ("b", 120)):
        quick_plan().write_oem(tmp_path / name, step)
    assert len({(tmp_path / name).read_text().partition("META_START")[2] for name in "ab"}) == 1


@pytest.mark.parametrize(
    "vary", [{"duration": 4 * units.d}, {"chaser.orbit.e": 0.01}, "duration=3 d:4 d:1 d"]
)
def test_a_sweep_with_no_list_of_values_is_explained(vary):
    with pytest.raises(rdvopt.InputError, match=r"FROM:TO:STEP|3 d:9 d"):
        rdvopt.sweep(quick_case(), vary)


def test_an_unconverged_plan_is_returned_and_says_so():
    plan = unconverged_plan()
    assert not plan.converged
    assert plan.reason and "not converged" in repr(plan)


def test_progress_is_told():
    told = []
    rdvopt.iterate(quick_case(), progress=lambda activity, fraction: told.append(fraction))
    assert told and all(0.0 <= fraction <= 1.0 for fraction in told)


def test_a_results_burns_are_not_flown_from_another_epoch_or_past_the_end():
    with pytest.raises(rdvopt.InputError, match="the result starts at 2026-03-01"):
        rdvopt.propagate(quick_case(epoch="2026-03-02"), quick_plan())
    with pytest.raises(rdvopt.InputError, match="outside the flight"):
        rdvopt.propagate(quick_case(duration="1 d"), quick_plan())


def test_a_path_in_place_of_a_case_is_explained():
    with pytest.raises(TypeError, match="load_case"):
        rdvopt.iterate("case.yaml")


def test_propellant_is_the_rocket_equations(tmp_path):
    """Burns that add up to Isp × g0 × ln(1.02) use one part in 51 of the mass."""
    half_mps = 220 * 9.80665 * np.log(1.02) / 2
    result = flown(tmp_path, quick_case(), (10, 0, half_mps, 0), (3000, 0, 0, -half_mps))
    assert result.propellant_kg == pytest.approx(500 / 51, rel=1e-12)
    assert rdvopt.propagate(quick_case(chaser__isp=None)).propellant_kg is None


@pytest.mark.slow
def test_a_boinor_orbit_goes_in_and_comes_back_as_boinor_would_fly_it():
    from boinor.bodies import Earth
    from boinor.twobody import Orbit

    epoch = Time("2026-03-01T00:00:00", scale="tt")
    given = Orbit.from_vectors(Earth, [6900, 0, 0] * units.km, [0, 5, 5.7] * units.km / units.s, epoch)
    craft = {"orbit": given}
    data = {"epoch": epoch, "duration": 2 * units.h, "chaser": craft, "target": craft}
    with iers.conf.set_temp("auto_download", False):
        result = rdvopt.propagate(rdvopt.case_from_mapping(data | {"forces": {"gravity": "point_mass"}}))
        ours, theirs = result.orbit(given, 1.5 * units.h), given.propagate(1.5 * units.h)
        assert isinstance(ours, Orbit)
        assert abs(ours.epoch - theirs.epoch) < 1 * units.us
    assert np.linalg.norm(ours.r - theirs.r) < 0.5 * units.m  # the case's accuracy
    with pytest.raises(rdvopt.InputError, match="boinor Orbit about the Earth"):
        result.orbit(Orbit)
