"""A target that follows its ephemeris through a reboost, against a path that SciPy integrates."""

import re
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rdvopt
from rdvopt.errors import InputError
from rdvopt.reports.assumptions import craft_facts
from rdvopt.results.reflight import fly_again
from tests.files.samples import MU_M3_S2, STATE_KEYS, circle, iso, oem, oem_segment, opm, tle
from tests.surface import cli, read_json, write_case

BURN_S, BURN_MPS, ARRIVAL_S, DRIFT_S, END_S = 7230.0, 1.0, 18_000.0, 7200.0, 28_800.0
ANY_TIMES_S = np.linspace(0.0, ARRIVAL_S + DRIFT_S, 1009)


def rates(_, state):
    """Under the manual's `j2`."""
    position, r_m = state[:3], np.linalg.norm(state[:3])
    oblate = 1.5 * 1.08262668e-3 * (6_378_137.0 / r_m) ** 2 * ([1, 1, 3] - 5.0 * (position[2] / r_m) ** 2)
    return np.append(state[3:], -MU_M3_S2 / r_m**3 * position * (1.0 + oblate))


def coast(state, from_s, to_s):
    return solve_ivp(rates, (from_s, to_s), state, "DOP853", rtol=1e-12, atol=1e-6, dense_output=True).sol


@cache
def arcs():
    """The target had it never burnt, and from its burn on."""
    before = coast(circle(0.0), 0.0, END_S)
    state = before(BURN_S)
    state[3:] *= 1.0 + BURN_MPS / np.linalg.norm(state[3:])
    return before, coast(state, BURN_S, END_S)


def truth(t_s):
    return np.where(t_s < BURN_S, arcs()[0](t_s), arcs()[1](np.maximum(t_s, BURN_S)))


def marked(last_s=BURN_S, next_s=BURN_S, end_s=END_S, **keys):
    before_s, after_s = np.linspace(0.0, last_s, 61), np.linspace(next_s, end_s, 181)
    return oem_segment(before_s, arcs()[0](before_s), **keys) + oem_segment(
        after_s, arcs()[1](after_s), **keys
    )


def unmarked(step_s=120.0, left_out=()):
    t_s = np.delete(np.arange(0.0, END_S + 1.0, step_s), list(left_out))
    return oem_segment(t_s, truth(t_s))


def typed(state):
    position, velocity = (
        [f"{part} {unit}" for part in parts] for parts, unit in ((state[:3], "m"), (state[3:], "m/s"))
    )
    return {"type": "cartesian", "position": position, "velocity": velocity}


def case(folder, text=None, overrides=None, **orbit):
    """The chaser starts 30 km behind."""
    (folder / "target.oem").write_text(text or oem(marked()))
    data = {
        "epoch": iso(0.0),
        "duration": f"{ARRIVAL_S} s",
        "chaser": {"orbit": typed(coast(circle(0.0), 0.0, -4.0)(-4.0))},
        "target": {"orbit": {"type": "file", "path": "target.oem", "follow": True, **orbit}},
        "forces": {"gravity": "j2"},
        "hold_point": {"relative": {"dlambda": "-3 km", "dey": "1 km", "diy": "1 km"}},
        "limits": {"keep_out": "500 m", "free_drift": f"{DRIFT_S} s"},
        "errors": {"burn": {"size": "1 %"}},
    }
    return rdvopt.case_from_mapping(data, folder, overrides)


def warning(notes):
    (found,) = (note for note in notes if "Warning" in note)
    return found


def gap_m(note):
    return 1e3 * float(re.search(r"gets ([\d.]+) km", note)[1])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A result whose ephemeris has been deleted."""
    folder = tmp_path_factory.mktemp("follow")
    rdvopt.optimize(case(folder)).save(folder / "result")
    (folder / "target.oem").unlink()
    return folder / "result"


@pytest.mark.parametrize("segments", [marked, unmarked, lambda: marked(BURN_S - 30.0, BURN_S + 50.0)])
def test_the_path_holds_the_burn_however_the_file_gives_it(tmp_path, segments):
    apart = case(tmp_path, oem(segments())).problem.target.follows.states(ANY_TIMES_S) - truth(ANY_TIMES_S)
    # States are left out of the case where that costs less than 0.1 m and 1 mm/s.
    assert abs(apart[:3]).max() < 0.1 and abs(apart[3:]).max() < 1e-3


def test_a_path_with_no_j2_in_it_is_followed_as_closely(tmp_path):
    text = oem(oem_segment(np.arange(0.0, END_S, 60.0)))
    apart = case(tmp_path, text).problem.target.follows.states(ANY_TIMES_S) - circle(ANY_TIMES_S)
    assert abs(apart[:3]).max() < 0.1 and abs(apart[3:]).max() < 1e-3


def test_the_doubt_about_an_unmarked_burn_is_told(tmp_path):
    """A steady burn of a minute fits between the states, and strays by an eighth of its Δv times that."""
    notes = " ".join(case(tmp_path, oem(unmarked())).notes)
    assert "holds a burn (1 m/s at 2020-03-01T02:00:30)" in notes and "out by up to 8 m" in notes


def test_every_distance_is_from_the_true_target(stored):
    result = rdvopt.load_result(stored).as_flown()
    assert result.converged
    assert result.plan.target_final == pytest.approx(truth(np.array([ARRIVAL_S]))[:, 0], abs=1e-3)
    state, from_s, nearest_m = result.plan.chaser_initial, 0.0, []

    def least_m(path, first_s, last_s):
        t_s = np.linspace(first_s, last_s, 4000)
        return np.linalg.norm((path(t_s) - truth(t_s))[:3], axis=0).min()

    for burn, reported_m in zip(result.plan.burns, result.plan.if_missed_m, strict=True):
        path = coast(state, from_s, burn.t_s + DRIFT_S)
        # The samples are seconds apart, at a few m/s and kilometres.
        assert reported_m == pytest.approx(least_m(path, burn.t_s, burn.t_s + DRIFT_S), abs=1.0)
        nearest_m.append(least_m(path, from_s, burn.t_s))
        state, from_s = path(burn.t_s) + np.append(np.zeros(3), burn.dv_gcrf_mps), burn.t_s
    nearest_m.append(least_m(coast(state, from_s, END_S), from_s, ARRIVAL_S))
    assert result.plan.closest_approach_m == pytest.approx(min(nearest_m), abs=1.0)


@pytest.mark.parametrize("at_s", [BURN_S - 3000.0, BURN_S, BURN_S + 3000.0])
def test_a_replan_still_follows_without_the_file(stored, at_s):
    rest = rdvopt.replan(stored, at_s)
    assert rest.converged
    assert rest.plan.target_initial == pytest.approx(truth(np.array([at_s]))[:, 0], abs=0.1)
    assert rest.plan.target_final == pytest.approx(truth(np.array([ARRIVAL_S]))[:, 0], abs=1e-3)


def test_the_stored_case_is_reported_and_flown_again_without_the_file(stored, tmp_path):
    reflight = fly_again(rdvopt.load_result(stored))
    assert (
        reflight.result.converged
        and "follows its ephemeris" in dict(craft_facts(reflight.result.case))["Target"]
    )
    # By Gauss's equation a burn along the velocity raises a circular orbit by 2 Δv / n, less a part of order J2.
    raised_m = np.diff(reflight.history.target.a_m[[0, -1]])[0]
    assert raised_m == pytest.approx(2.0 * BURN_MPS / np.sqrt(MU_M3_S2 / 7000e3**3), rel=0.01)
    path = write_case(tmp_path / "case.yaml", reflight.result.case)
    assert cli("propagate", path, "--impulses", stored, "--out", tmp_path / "again").status == 0
    assert read_json(tmp_path / "again")["converged"]
    with pytest.raises(InputError, match=r"states held in the case cover .* name the ephemeris again"):
        rdvopt.load_case(path, {"duration": "6 h"})


def test_samples_follow_too(stored):
    """With no error every sample is the plan, which a target that coasted would leave by 30 km."""
    found = rdvopt.disperse(stored, {"errors": {"burn": {"size": "1e-6 %"}}}, samples=2, flown=1, jobs=1)
    planned_m = rdvopt.load_result(stored).plan.closest_approach_m
    for sample in (*found.quick, *found.flown):
        # The tolerance of the plan is 1 m.
        assert sample.miss_m < 2.0 and sample.closest_approach_m == pytest.approx(planned_m, abs=2.0)


@pytest.mark.parametrize(
    ("text", "overrides", "words"),
    [
        (
            None,
            {"epoch": iso(-60.0)},
            "covers 2020-03-01T00:00:00 to 2020-03-01T08.* the flight starts at",
        ),
        (None, {"duration": "9 h"}, "the flight lasts until 2020-03-01T09:00"),
        (None, {"duration": "7 h"}, "limits.free_drift lasts until 2020-03-01T09:00"),
        (
            lambda: oem(marked(6000.0, 9000.0)),
            {},
            "no states from 2020-03-01T01:40:00 to 2020-03-01T02:30",
        ),
        (lambda: oem(unmarked(1800.0)), {}, "1800 s apart .* too far to be followed"),
        (
            lambda: oem(unmarked(120.0, range(91, 120))),
            {},
            "no states from 2020-03-01T03:00:00 to 2020-03-01T04",
        ),
        (opm, {}, "is an OPM, and only an ephemeris"),
        (lambda: "\n".join(tle()), {}, "is a TLE, and only an ephemeris"),
        (None, {"target.orbit": {"type": "tle", "lines": tle(), "follow": True}}, "of type tle"),
        (None, {"chaser.orbit": {"type": "file", "path": "target.oem", "follow": True}}, "only the target"),
    ],
)
def test_what_cannot_be_followed_is_refused(tmp_path, text, overrides, words):
    with pytest.raises(InputError, match=words) as refusal:
        case(tmp_path, text and text(), overrides)
    assert refusal.value.key.endswith("orbit.follow")


@pytest.mark.parametrize("segments", [marked, unmarked])
@pytest.mark.parametrize("epoch_s", [0.0, ARRIVAL_S, END_S])
def test_a_coast_through_a_burn_is_told_with_its_date_and_gap(tmp_path, segments, epoch_s):
    note = warning(case(tmp_path, oem(segments()), follow=False, epoch=iso(epoch_s)).notes)
    coasted = coast(truth(np.array([END_S]))[:, 0], END_S, 0.0) if epoch_s else arcs()[0]
    expected_m = np.linalg.norm((coasted(ANY_TIMES_S) - truth(ANY_TIMES_S))[:3], axis=0).max()
    assert "a burn (1 m/s at 2020-03-01T02:00:" in note and note.endswith("Give its orbit 'follow: true'.")
    assert gap_m(note) == pytest.approx(expected_m, abs=100.0)  # the last digit


def test_a_burn_between_the_state_and_the_flight_is_told_for_either_craft(tmp_path):
    late = {"epoch": iso(12_000.0), "duration": "1 h", "limits": None}
    early = {"type": "file", "path": "target.oem", "epoch": iso(0.0)}
    assert "02:00:30" in warning(case(tmp_path, None, late | {"target.orbit": early}).notes)
    note = warning(case(tmp_path, None, late | {"chaser.orbit": early}).notes)
    assert note.startswith("Chaser")
    assert gap_m(note) == pytest.approx(np.linalg.norm((arcs()[0](12e3) - arcs()[1](12e3))[:3]), abs=100.0)
    assert not any("Warning" in note for note in case(tmp_path, None, late, follow=False).notes)


def test_follow_is_not_advised_where_it_would_be_refused(tmp_path):
    note = warning(case(tmp_path, None, {"duration": "9 h"}, follow=False).notes)
    assert "'follow: true' would mend that, but the ephemeris covers" in note


def test_a_sphere_about_a_target_that_leaves_its_file_is_warned_of(tmp_path):
    early = {"duration": "1 h", "limits.free_drift": None}
    assert any("stays within 0 m" in note for note in case(tmp_path, None, early, follow=False).notes)
    assert (
        gap_m(warning(case(tmp_path, None, early | {"forces.gravity": "point_mass"}, follow=False).notes))
        > 1e3
    )


def test_the_warning_stays_with_the_result(tmp_path):
    result = rdvopt.optimize(case(tmp_path, None, {"limits": None}, follow=False))
    result.save(tmp_path / "result")
    assert warning(rdvopt.replan(tmp_path / "result", "1 h").notes) == warning(result.notes)
    assert warning(rdvopt.disperse(tmp_path / "result", samples=2, jobs=1).notes) == warning(result.notes)


def test_an_unused_covariance_is_told_by_the_plan_and_by_its_dispersion(tmp_path):
    vector = dict(zip(STATE_KEYS, circle(-4.0) / 1e3, strict=True))
    (tmp_path / "chaser.opm").write_text(opm(**vector, CX_X=0.01))
    keys = {"chaser.orbit": {"type": "file", "path": "chaser.opm"}, "limits": None, "errors.corrections": []}
    rdvopt.optimize(case(tmp_path, None, keys)).save(tmp_path / "result")
    (tmp_path / "chaser.opm").unlink()
    found = rdvopt.disperse(tmp_path / "result", samples=2, jobs=1)
    for notes in (rdvopt.load_result(tmp_path / "result").notes, found.to_dict()["notes"]):
        assert (
            sum(note.startswith("Chaser: chaser.opm gives a covariance, which is not") for note in notes) == 1
        )


@pytest.mark.parametrize("follow", [True, False])
def test_a_tours_legs_follow_or_warn(tmp_path, follow):
    short = marked(end_s=20_000.0, OBJECT_NAME="EGRET", OBJECT_ID="2019-044A")
    (tmp_path / "two.oem").write_text(oem(marked(), short))
    keys = {
        "epoch": iso(0.0),
        "duration": "8 h",
        "chaser": {"orbit": typed(coast(circle(0.0), 0.0, -40.0)(-40.0))},
        "targets": {"path": str(tmp_path / "two.oem"), "follow": follow},
        "tour": {"visits": 1, "stay": "0 h", "max_leg": "8 h"},
        "forces": {"gravity": "j2"},
        "search": {"rounds": 2, "chains": 1},
    }
    tour = rdvopt.tour(keys, jobs=1)
    (leg,) = tour.chasers[0].legs
    assert leg.result.converged and list(tour.skipped) == ["EGRET (2019-044A)"]
    off_m = np.linalg.norm((leg.result.plan.target_initial - truth(np.array([leg.depart_s]))[:, 0])[:3])
    assert (off_m < 0.1) == follow
    assert any("a burn (1 m/s" in note for note in tour.notes) != follow


def test_a_chaser_that_starts_at_the_iss_is_refused_or_warned(data_dir):
    """NASA's file lists its reboost as 1.1 m/s at 00:31:00 on 30 April. The gap was measured apart, as 148 km."""
    orbit = {"type": "file", "path": "ephemeris/ISS.OEM_J2K_EPH_20230430.txt"}
    data = {
        "epoch": "2023-04-29T12:00:00",
        "duration": "1 d",
        "chaser": {"orbit": orbit},
        "target": {"orbit": {**orbit, "epoch": "arrival"}},
        "forces": {
            "gravity": {"degree": 20, "order": 20},
            "third_bodies": ["sun", "moon"],
            "drag": {"space_weather": "spaceweather/SW-Last5Years.csv"},
        },
        "hold_point": {"along_track": "-5 km"},
        "limits": {"keep_out": "2 km", "free_drift": "6 h"},
    }
    coasted = rdvopt.case_from_mapping(data, data_dir)
    note = warning(coasted.notes)
    assert re.search(r"a burn \(1\.1\d* m/s at 2023-04-30T00:31", note)
    assert gap_m(note) == pytest.approx(148e3, abs=1e3)
    result = rdvopt.optimize(coasted.with_overrides({"target.orbit.follow": True}))
    assert not result.converged and "starts 0.0 m from the target" in result.reason
