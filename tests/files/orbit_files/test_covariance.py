"""A file's covariance is used, in whatever frame it comes, or a note says why not."""

import numpy as np
import pytest

import rdvopt
from tests.files import samples
from tests.files.orbit_files.test_ocm import block, ocm, rows
from tests.files.samples import (
    case_with_file,
    circle,
    element_file,
    iso,
    oem,
    oem_segment,
    opm,
    sp3,
    starlink,
    stk,
)
from tests.in_flight import coasted

SECONDS = [0.0, 60.0, 120.0]
MATRIX = "<covarianceMatrix><CX_X>0.01</CX_X></covarianceMatrix>"
STATE = f"<stateVector>{samples.tags(samples.OPM_VECTOR)}</stateVector>"
WITHOUT_AND_WITH = {
    "opm": (opm(), opm(CX_X="0.01")),
    "opm.xml": tuple(samples.xml("opm", samples.METADATA, STATE + more) for more in ("", MATRIX)),
    **{
        f"omm.{form}": (element_file(form), element_file(form, CX_X="0.01"))
        for form in ("kvn", "xml", "json", "csv")
    },
    "oem": tuple(
        oem(oem_segment(SECONDS), more)
        for more in ("", f"COVARIANCE_START\nEPOCH = {iso(0)}\n1\nCOVARIANCE_STOP\n")
    ),
    "stk": (stk(SECONDS), stk(SECONDS).replace("END", "CovarianceTimePos\n0 1 0 1 0 0 1\nEND")),
    "sp3": (sp3(range(3)), sp3(range(3)).replace("\nV", "\nEP    55   55   55\nV")),
}


@pytest.mark.parametrize("form", WITHOUT_AND_WITH)
def test_one_that_is_not_used_gets_one_note(tmp_path, form):
    notes = [case_with_file(tmp_path, text).notes for text in WITHOUT_AND_WITH[form]]
    assert [sum("covariance, which is not used" in note for note in each) for each in notes] == [0, 1]


RATE_RAD_S = np.linalg.norm(circle(0.0)[3:]) / 7000e3
ON_CIRCLE = dict(zip(samples.STATE_KEYS, circle(0.0) / 1e3, strict=True))
# One error of the state, in m and m/s. Its covariance is its outer product.
ERROR = np.array([10.0, 200.0, -30.0, 0.04, -0.05, 0.06])
R, T, N = np.array([[1.0, 0.0, 0.0], [0.0, 0.6, 0.8], [0.0, -0.8, 0.6]])
AXES = {
    "GCRF": np.eye(3),
    "RTN": [R, T, N],
    "TNW": [T, -R, N],
    "VNC_INERTIAL": [T, N, R],
    "LVLH": [T, -N, -R],
}
LOWER = np.tril_indices(6)
KM2 = np.outer(ERROR, ERROR) / 1e6
KEYS = [
    f"C{samples.STATE_KEYS[row]}_{samples.STATE_KEYS[column]}" for row, column in zip(*LOWER, strict=True)
]
ENTRIES = dict(zip(KEYS, KM2[LOWER].tolist(), strict=True))


def words(values):
    return " ".join(map(repr, np.ravel(values).tolist()))


def oem_block(t_s, frame="RTN"):
    triangle = "".join(f"{words(row[: at + 1])}\n" for at, row in enumerate(KM2))
    return f"EPOCH = {iso(t_s)}\nCOV_REF_FRAME = {frame}\n{triangle}"


def with_oem(*blocks):
    return oem(
        oem_segment(np.arange(-180.0, 200.0, 60.0)), "COVARIANCE_START\n", *blocks, "COVARIANCE_STOP\n"
    )


def with_ocm(values, **fields):
    return ocm(
        block("TRAJ", {}, rows()),
        block("COV", {"COV_REF_FRAME": "RSW_INERTIAL"} | fields, [f"0 {words(values)}"]),
    )


def assert_is_of(case, error, rel=1e-6):
    assert case.problem.target.covariance == pytest.approx(np.outer(error, error), rel=rel, abs=1e-8)


def in_gcrf(axes):
    return (ERROR.reshape(2, 3) @ np.array(axes)).ravel()


@pytest.mark.parametrize("frame", AXES)
def test_a_frame_has_the_standards_axes(tmp_path, frame):
    case = case_with_file(tmp_path, opm(**ON_CIRCLE, COV_REF_FRAME=frame, **ENTRIES))
    assert_is_of(case, in_gcrf(AXES[frame]))
    assert_is_of(rdvopt.case_from_mapping(case.document), in_gcrf(AXES[frame]))


@pytest.mark.parametrize(("frame", "along"), [("RSW_ROTATING", "CY_Y"), ("TNW_ROTATING", "CX_X")])
def test_at_rest_on_turning_axes_is_further_along_the_same_circle(tmp_path, frame, along):
    entries = dict.fromkeys(KEYS, 0.0) | {along: 0.01}
    case = case_with_file(tmp_path, opm(**ON_CIRCLE, COV_REF_FRAME=frame, **entries))
    assert_is_of(case, np.concatenate([100.0 * T, -100.0 * RATE_RAD_S * R]))


def test_one_in_the_earths_frame_turns_as_astropys_states_do(tmp_path):
    case = case_with_file(tmp_path, opm(REF_FRAME="ITRF", **ENTRIES))
    near, far = (samples.astropy_gcrf(samples.OPM_STATE + k * ERROR, "ITRS", iso(0)) for k in (-50.0, 50.0))
    assert_is_of(case, (far - near) / 100.0, rel=1e-3)  # astropy's velocities are differences


CORRELATIONS = np.sign(KM2)
FORMS = {
    "opm.xml": samples.xml(
        "opm",
        samples.METADATA,
        f"<stateVector>{samples.tags({'EPOCH': iso(0)} | ON_CIRCLE)}</stateVector>"
        f"<covarianceMatrix>{samples.tags({'COV_REF_FRAME': 'RTN'} | ENTRIES)}</covarianceMatrix>",
    ),
    "oem": with_oem(oem_block(-60.0, "TNW"), oem_block(0.0), oem_block(60.0, "TNW")),
    "ocm": with_ocm(KM2[LOWER]),
    "ocm, upper": with_ocm(KM2[np.triu_indices(6)], COV_ORDERING="UTM"),
    "ocm, full": with_ocm(KM2, COV_ORDERING="FULL"),
    "ocm, correlations above": with_ocm(np.tril(KM2) + np.triu(CORRELATIONS, 1), COV_ORDERING="LTMWCC"),
    "ocm, correlations below": with_ocm(np.triu(KM2) + np.tril(CORRELATIONS, -1), COV_ORDERING="UTMWCC"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same(tmp_path, form):
    case = case_with_file(tmp_path, FORMS[form])
    assert_is_of(case, in_gcrf(AXES["RTN"]))
    assert sum("for disperse: 10.0, 200.0, 30.0 m in R, T and N" in note for note in case.notes) == 1


def test_one_of_another_time_is_carried_to_the_state(tmp_path):
    first = circle(-180.0)
    radial, along = first[:3] / 7000e3, first[3:] / np.linalg.norm(first[3:])
    ends = [coasted(first + k * in_gcrf([radial, along, N]), 180.0) for k in (-1.0, 1.0)]
    assert_is_of(
        case_with_file(tmp_path, with_oem(oem_block(-180.0))), np.subtract(*ends) / 2.0, rel=2e-3
    )  # J2


def test_starlinks_is_on_the_radial_axes(tmp_path):
    lines = starlink(range(3)).splitlines()
    first = next(at for at, line in enumerate(lines) if line[:7].isdigit())
    lines[first + 1 : first + 4] = map(words, KM2[LOWER].reshape(3, 7))
    case = case_with_file(tmp_path, "\n".join([*lines, ""]))
    assert_is_of(case, in_gcrf(AXES["RTN"]), rel=1e-4)  # EME2000, and the file's digits


@pytest.mark.parametrize(
    ("changes", "cause"), [({"CY_X": 1.0}, "not positive semidefinite"), ({"COV_REF_FRAME": "MOD"}, "'MOD'")]
)
def test_a_faulty_one_costs_the_plan_nothing(tmp_path, changes, cause):
    case = case_with_file(tmp_path, opm(**ENTRIES | changes))
    assert case.problem.target.covariance is None and any(cause in note for note in case.notes)
