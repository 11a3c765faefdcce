"""Burns that a file does not mark, and the accuracy that is claimed beside them. SciPy flies the truth."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.orbit_files.element_set import sgp4_states
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import assert_state, circle, iso, oem, oem_segment, stk, write

pytestmark = pytest.mark.filterwarnings("error")

START, END_S = parse_epoch(iso(0)), 3600.0
DIRECTION = np.array([0.36, 0.48, -0.8])
ISS = "ephemeris/ISS.OEM_J2K_EPH_20230420.txt"


@cache
def flight(start_s, length_s, dv_mps):
    """The state at any time under J2, and under a ripple of 2e-6 m/s² that no gravity model has."""

    def rates(t_s, state, thrust_mps2):
        r_m = np.linalg.norm(state[:3])
        oblate = (
            1.5 * 1.08262668e-3 * (6378137.0 / r_m) ** 2 * (np.array([1, 1, 3]) - 5 * (state[2] / r_m) ** 2)
        )
        pull = -3.986004418e14 / r_m**3 * (1.0 + oblate) * state[:3]
        return np.append(
            state[3:], pull + thrust_mps2 * DIRECTION + 2e-6 * np.sin(t_s / np.array([40, 70, 95]))
        )

    state, arcs = circle(0.0), []
    for *span_s, on in ((0.0, start_s, 0), (start_s, start_s + length_s, 1), (start_s + length_s, END_S, 0)):
        if span_s[0] == span_s[1]:
            state = state + np.append(np.zeros(3), dv_mps * DIRECTION)
            continue
        thrust = (dv_mps / length_s if on else 0.0,)
        arc = solve_ivp(rates, span_s, state, "DOP853", dense_output=True, args=thrust, rtol=1e-12, atol=1e-7)
        state, arcs = arc.y[:, -1], [(span_s[0], arc.sol), *arcs]
    return lambda t_s: next(path for from_s, path in arcs if from_s <= t_s)(t_s)


def tabulated(folder, truth, step_s, rows=6):
    times_s = np.arange(0.0, END_S + 1.0, step_s)
    states = np.array([truth(t_s) for t_s in times_s]).T
    if rows == 3:
        return read_catalogue(write(folder, stk(times_s, table="EphemerisTimePos", states=states[:3]))).find()
    return read_catalogue(write(folder, oem(oem_segment(times_s, states)))).find()


def error_m(sample, state):
    miss = sample.state - state
    return max(np.linalg.norm(miss[:3]), 1e3 * np.linalg.norm(miss[3:]))


@pytest.mark.parametrize("rows", [6, 3])
@pytest.mark.parametrize(("step_s", "dv_mps"), [(20.0, 0.02), (60.0, 1.0), (240.0, 30.0)])
def test_an_impulse_is_found_and_ends_a_segment(tmp_path, step_s, dv_mps, rows):
    truth = flight(1704.0, 0.0, dv_mps)
    ephemeris = tabulated(tmp_path, truth, step_s, rows)
    (burn,) = ephemeris.burns
    # The ripple gives at most 0.3 mm/s and 5 cm in a step.
    assert burn.dv_mps == pytest.approx(dv_mps, abs=5e-4)
    assert burn.start - START == pytest.approx(1704.0, abs=0.2)
    assert [each.stop for each in ephemeris.segments] == [burn.start, START + END_S]
    for t_s in (1700.0, 1708.0, 1704.0 + 1.1 * step_s):
        assert_state(ephemeris.sample(START + t_s).state, truth(t_s), 0.2, 1e-3)


def test_a_long_burn_is_a_segment_from_its_ignition_to_its_cut_off(tmp_path):
    truth = flight(1704.0, 500.0, 2.0)
    ephemeris = tabulated(tmp_path, truth, 60.0)
    (burn,) = ephemeris.burns
    assert (burn.start - START, burn.stop - START) == pytest.approx((1704.0, 2204.0), abs=0.1)
    assert burn.dv_mps == pytest.approx(2.0, rel=3e-3)  # gravity turns a step's Δv by its arc squared
    assert [each.thrusting for each in ephemeris.segments] == [False, True, False]
    for t_s in (1700.0, 1710.0, 2000.0, 2210.0):
        assert_state(ephemeris.sample(START + t_s).state, truth(t_s), 0.05, 1e-3)


@pytest.mark.parametrize(("step_s", "rows"), [(60.0, 6), (300.0, 6), (120.0, 3)])
@pytest.mark.parametrize(
    "burn", [(1704.0, 0.0, 0.0008), (1690.0, 40.0, 1.0), (1790.0, 30.0, 1.0), (1704.0, 900.0, 20.0)], ids=str
)
def test_no_error_is_above_its_claim(tmp_path, burn, step_s, rows):
    """Burns too small to find, inside a step, across a state and over many; and the file's two ends."""
    truth = flight(*burn)
    ephemeris = tabulated(tmp_path, truth, step_s, rows)
    start_s, stop_s = burn[0], burn[0] + burn[1]
    for t_s in (17.0, start_s - 9.0, start_s + 9.0, stop_s - 5.0, stop_s + 5.0, stop_s + 70.0, END_S - 17.0):
        sample = ephemeris.sample(START + t_s)
        # Only a claim above 1 m is shown, so silence claims that much.
        assert error_m(sample, truth(sample.epoch - START)) <= max(sample.error_m, 0.5)


def test_a_note_beside_a_burn_gives_a_size_that_holds_if_the_burn_is_no_impulse(tmp_path):
    truth = flight(1690.0, 40.0, 1.0)
    ephemeris = tabulated(tmp_path, truth, 60.0)
    sample = ephemeris.sample(START + 1712.0)
    (note,) = ephemeris.accuracy_notes(sample, sample.epoch)
    assert (
        note.startswith("Warning")
        and "1 m/s at 2020-03-01T00:28:30, which the ephemeris does not mark" in note
    )
    claimed = int(re.search(r"(\d+) mm/s", note)[1])
    assert 0.8 * claimed < error_m(sample, truth(1712.0)) < claimed


def test_a_marked_burn_is_listed_and_a_plain_boundary_is_not(tmp_path):
    truth = flight(1200.0, 0.0, 1.0)
    parts = []
    for times_s in np.arange(0.0, 1201.0, 60.0) + 1200.0 * np.arange(3)[:, None]:
        states = np.array([truth(min(t_s, times_s[-1] - 1e-9)) for t_s in times_s]).T
        parts.append(oem_segment(times_s, states))
    (burn,) = read_catalogue(write(tmp_path, oem(*parts))).find().burns
    assert (burn.start - START, burn.dv_mps, burn.marked) == pytest.approx((1200.0, 1.0, True))


def test_a_jump_of_position_is_not_interpolated_across(tmp_path):
    times_s = np.arange(0.0, 1801.0, 60.0)
    states = circle(times_s + 0.05 * (times_s > 900.0))
    ephemeris = read_catalogue(write(tmp_path, oem(oem_segment(times_s, states)))).find()
    assert len(ephemeris.burns) == 1
    assert_state(ephemeris.sample(START + 870.0).state, circle(870.0), 0.01, 1e-5)


@pytest.mark.parametrize(("digits", "late_s"), [(3, 0.0), (9, 5e-4)])
def test_rounded_states_and_epochs_are_no_burns(tmp_path, digits, late_s):
    times_s = np.arange(0.0, 400.0, 10.0)
    states = circle(times_s + late_s * (times_s == 200.0))
    assert read_catalogue(write(tmp_path, oem(oem_segment(times_s, states, digits)))).find().burns == ()


@pytest.mark.parametrize(
    "name",
    [
        "ccsds/test_cov.oem",
        "ephemeris/nsgf.orb.ajisai.211220.v00.sp3",
        "other_formats/gmat-written-stk.e",
        "other_formats/starlink-meme.txt",
        "other_formats/stk_02674_pv.e",
    ],
)
def test_no_burn_is_found_in_a_public_file_that_has_none(data_dir, name):
    assert read_catalogue(data_dir / name).find().burns == ()


def test_sgp4s_velocities_on_a_transfer_orbit_are_no_burns(data_dir, tmp_path):
    """They are not the slopes of its positions, so no coast joins its states."""
    elements = read_catalogue(data_dir / "tle/eccentric-stages.tle").entries[100]
    times_s = np.arange(0.0, 45000.0, 120.0)
    states = np.hstack([sgp4_states([elements], elements.epoch + t_s)[0] for t_s in times_s])
    assert read_catalogue(write(tmp_path, oem(oem_segment(times_s, states)))).find().burns == ()


def test_nasas_reboost_is_that_of_its_own_table_of_events(data_dir):
    (burn,) = read_catalogue(data_dir / ISS).find().burns
    assert abs(burn.start - parse_epoch("2023-04-30T00:16")) < 1.0
    assert burn.dv_mps == pytest.approx(1.2, abs=0.05)  # the table has one decimal


def test_the_claim_holds_on_states_left_out_of_nasas_ephemeris(data_dir):
    whole = read_catalogue(data_dir / ISS).find()
    (table,), (times_s, states) = whole.tables, whole.gcrf_table()
    half = replace(table, times_s=table.times_s[:201:2], stated=table.stated[:, :201:2])
    thinned = replace(whole, tables=(replace(half, stop=half.origin + float(half.times_s[-1])),))
    for left_out in range(1, 200, 22):
        sample = thinned.sample(whole.epoch + float(times_s[left_out]))
        assert error_m(sample, states[:, left_out]) <= sample.error_m < 3.0
