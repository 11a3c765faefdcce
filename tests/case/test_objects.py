"""Python objects in place of a case file's text."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from astropy import units
from astropy.time import Time, TimeDelta

from rdvopt.case import case_from_mapping
from tests.files.samples import OPM_STATE, case_with_target, offline_astropy, refused

ORBIT = {
    "type": "cartesian",
    "position": OPM_STATE[:3] / 1e3 * units.km,
    "velocity": OPM_STATE[3:] * units.m / units.s,
}


def test_quantities_and_arrays():
    overrides = {"plan.max_iterations": np.int64(3), "target.cd": np.array(2.0), "target.cr": 1.5 * units.one}
    case = case_with_target(
        ORBIT, overrides=overrides | {"target.area_to_mass": 100 * units.cm**2 / units.kg}
    )
    assert case.problem.target.state.tolist() == OPM_STATE.tolist()
    assert (case.problem.settings.max_iterations, case.target.cr) == (3, 1.5)
    assert case.problem.target.surface.drag_m2_kg == pytest.approx(0.02, rel=1e-15)


@pytest.mark.parametrize(
    "span", [2 * units.h, TimeDelta(2 * units.h), timedelta(hours=2), np.timedelta64(2, "h")]
)
def test_spans_of_time(span):
    assert case_with_target(ORBIT, overrides={"duration": span}).problem.duration_s == pytest.approx(
        7200.0, abs=1e-9
    )


def test_instants():
    with offline_astropy():
        utc = Time("2020-06-01T12:00:00.25")
        times = [utc, utc.tai, utc.tt, utc.tdb, utc.datetime, utc.datetime64]
    times.append(datetime(2020, 6, 1, 14, 0, 0, 250_000, timezone(timedelta(hours=2))))
    for time in times:
        assert (
            case_with_target(ORBIT, overrides={"epoch": time}).problem.epoch.iso()
            == "2020-06-01T12:00:00.250000"
        )


def test_a_boinor_orbit_brings_its_state_and_its_epoch():
    from boinor.bodies import Earth, Mars
    from boinor.frames import Planes
    from boinor.twobody import Orbit

    vectors, epoch = (ORBIT["position"], ORBIT["velocity"]), Time("2020-03-01T00:10:37", scale="tai")
    target = case_with_target(Orbit.from_vectors(Earth, *vectors, epoch)).problem.target
    assert (target.state.tolist(), target.t_s) == (OPM_STATE.tolist(), 600.0)
    with refused("target.orbit", "about Mars"):
        case_with_target(Orbit.from_vectors(Mars, *vectors, epoch))
    with refused("target.orbit", "EARTH_ECLIPTIC"):
        case_with_target(Orbit.from_vectors(Earth, *vectors, epoch, Planes.EARTH_ECLIPTIC))


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        (OPM_STATE[:3], "has no unit"),
        (OPM_STATE[:3] * units.kg, "is not a length"),
        (np.full(3, np.nan) * units.km, "finite"),
        (np.ones(3) * 1j * units.km, "is not a length"),
        (object(), "type object"),
    ],
)
def test_a_bad_object_is_refused_by_its_key(position, cause):
    with refused("target.orbit.position", cause):
        case_with_target(ORBIT | {"position": position})


def test_a_mapping_that_holds_itself_and_a_thing_that_is_no_mapping():
    loop = {}
    loop["chaser"] = loop
    with refused("nesting"):
        case_from_mapping(loop)
    with refused("is not a case"):
        case_from_mapping("plan.yaml")
