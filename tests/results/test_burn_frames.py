"""Burns from an OPM, and burns on axes that follow the velocity."""

from functools import cache

import numpy as np
import pytest

import rdvopt
from tests.files import samples
from tests.files.samples import iso, opm, refused, write

ORBIT = {
    "type": "cartesian",
    "position": ["-3816972.079758 m", "2589358.705005 m", "5598184.306922 m"],
    "velocity": ["-5436.788203031 m/s", "-5180.924927403 m/s", "-598.188871700 m/s"],
}
ENGINE = {"thrust": "100 N", "mass": "500 kg", "isp": "300 s"}
IN_VNB, IN_TNW = [3.0619, 0.7905, 2.0], [-1.9262, 1.1357, 3.0]


@cache
def case(steering=None):
    chaser = {"orbit": ORBIT} | (ENGINE | {"steering": steering} if steering else {})
    keys = {"epoch": iso(0), "duration": "7200 s", "forces": {"gravity": "j2"}}
    return rdvopt.case_from_mapping(keys | {"chaser": chaser, "target": {"orbit": ORBIT}})


def fly(folder, text, steering=None):
    return rdvopt.propagate(case(steering), write(folder, text))


def manoeuvre(frame, t_s=1000.0, length_s=0.0):
    dv = {f"MAN_DV_{axis}": 1e-3 * axis for axis in (1, 2, 3)}
    return {"MAN_EPOCH_IGNITION": iso(t_s), "MAN_DURATION": length_s, "MAN_REF_FRAME": frame, **dv}


def opm_with(*manoeuvres):
    return opm() + "".join(f"{key} = {value}\n" for each in manoeuvres for key, value in each.items())


@pytest.mark.parametrize(
    ("text", "rtn_mps"),
    [
        ("t_s,dv_v_mps,dv_n_mps,dv_b_mps\n1000,1,2,3\n", IN_VNB),
        ("Burns in VNC\nt_s,dv_b_mps,dv_v_mps,dv_n_mps\n1000,3,1,2\n", IN_VNB),
        ("t_s,dv_x_mps,dv_y_mps,dv_z_mps,frame\n1000,1,2,3,vnb\n", IN_VNB),
        ("t_s,dv_t_mps,dv_n_mps,dv_w_mps\n1000,1,2,3\n", IN_TNW),
        ("t_s,dv_n_mps,dv_t_mps,dv_w_mps,frame\n1000,-2,1,3,NTW\n", IN_TNW),
        (opm_with(manoeuvre("VNC_ROTATING")), IN_VNB),
        (opm_with(manoeuvre("TNW")), IN_TNW),
        (opm_with(manoeuvre("RSW")), [1.0, 2.0, 3.0]),
        (
            samples.xml(
                "opm",
                samples.METADATA,
                f"<stateVector>{samples.tags(samples.OPM_VECTOR)}</stateVector>"
                f"<maneuverParameters>{samples.tags(manoeuvre('TNW'))}</maneuverParameters>",
            ),
            IN_TNW,
        ),
    ],
    ids=range(9),
)
def test_one_burn_in_each_form(tmp_path, text, rtn_mps):
    (burn,) = fly(tmp_path, text).plan.burns
    assert (burn.t_s, *burn.dv_rtn_mps) == pytest.approx((1000.0, *rtn_mps), abs=5e-5)  # the last digit given


def test_a_burn_along_v_follows_the_velocity_that_earlier_burns_leave(tmp_path):
    rows = "t_s,dv_v_mps,dv_n_mps,dv_b_mps\n100,200,0,100\n"
    before = fly(tmp_path, rows).plan.chaser_final[3:]
    last = fly(tmp_path, rows + "7200,5,0,0\n").plan.burns[-1]
    assert last.dv_gcrf_mps == pytest.approx(5.0 * before / np.linalg.norm(before), abs=1e-6)


def test_a_finite_burn_on_the_velocity_says_that_it_is_held_in_rtn(tmp_path):
    result = fly(tmp_path, "t_s,dv_v_mps,dv_n_mps,dv_b_mps\n1000,1,2,3\n", "rtn")
    assert result.plan.burns[0].dv_rtn_mps == pytest.approx(IN_VNB, abs=1e-3)  # the burn turns the velocity
    assert any("mean direction in RTN" in note for note in result.notes)


@pytest.mark.parametrize("steering", [None, "rtn", "inertial"])
def test_our_own_opm_flies_the_same_flight(tmp_path, steering):
    axes = "xyz" if steering == "inertial" else "rtn"
    header = ",".join(f"dv_{axis}_mps" for axis in axes)
    first = fly(tmp_path, f"t_s,{header}\n500.123,1,20,3\n4000,-4,5,0\n", steering)
    first.write_opm(tmp_path / "plan.opm")
    again = rdvopt.propagate(case(steering), tmp_path / "plan.opm")
    assert np.linalg.norm(again.plan.chaser_final[:3] - first.plan.chaser_final[:3]) < 1e-3  # epochs to 1 µs


def test_manoeuvres_outside_the_flight_are_left_out_with_a_note(tmp_path):
    result = fly(tmp_path, opm_with(manoeuvre("RTN"), manoeuvre("RTN", 9000.0)))
    assert len(result.plan.burns) == 1
    assert any("left out as outside the flight: 1 manoeuvre" in note for note in result.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t_s,dv_n_mps,dv_t_mps,dv_w_mps\n1000,1,2,3\n", "outward in NTW, and inward in TNW"),
        ("t_s,dv_v_mps,dv_n_mps,dv_b_mps,frame\n1000,1,2,3,RTN\n", "said to be RTN"),
        ("t_s,dv_r_mps,dv_t_mps,dv_n_mps,frame\n1000,1,2,3,TNW\n", "keep only dv_t_mps, dv_n_mps, dv_w_mps"),
        ("t_s,dv_v_mps,dv_n_mps,dv_b_mps\n1000,1,2,\n", "dv_b_mps is empty"),
        (opm_with(manoeuvre("LVLH")), "manoeuvre 1: MAN_REF_FRAME: 'LVLH'"),
        (opm_with(manoeuvre("RTN", length_s=10.0)), "the case has no engine"),
        (opm_with(manoeuvre("RTN", 9000.0)), "outside the flight"),
        (samples.element_file("kvn"), "only an OPM lists burns"),
    ],
    ids=range(8),
)
def test_what_would_be_misread_is_refused(tmp_path, text, cause):
    with refused(cause):
        fly(tmp_path, text)
