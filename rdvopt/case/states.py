"""An orbit that is written out in a case, as a GCRF state."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rdvopt.case.model import MAX_DAYS
from rdvopt.case.orbit_model import CartesianOrbit, ElementsOrbit
from rdvopt.case.values import Instant
from rdvopt.case.words_model import NominalOrbit
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import check_covariance, from_triangle
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.orbit_files.plausible import check_orbit, perigee_problem
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.forces.settings import Forces
from rdvopt.orbits.anomalies import mean_from_true
from rdvopt.orbits.arrays import Array, rotate_state
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.elements import Elements, elements_from_state, orbit_from_elements, state_from_elements
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.polar import orbit_from_polar, polar_from_state
from rdvopt.orbits.words import (
    SHAPE_WORDS,
    SUN_SYNCHRONOUS,
    WORDS,
    Bearings,
    nearest,
    pinned,
    sun_synchronous_cosine,
    with_words,
)

# An epoch written to the nanosecond, and a float of 1000 days, both round by less than this.
_SAME_INSTANT_S = 1e-7
_ROUNDING_M = 1e-3


def orbit_time_s(moment: Instant | str | None, epoch: Epoch, duration_s: float) -> float:
    """An orbit's ``epoch`` key in seconds from the case's epoch."""
    if moment is None:
        return 0.0
    if isinstance(moment, str):
        return duration_s
    t_s = moment.epoch - epoch
    check_coast(t_s, epoch, "epoch")
    return next((end_s for end_s in (0.0, duration_s) if abs(t_s - end_s) < _SAME_INSTANT_S), t_s)


def check_coast(t_s: float, epoch: Epoch, key: str) -> None:
    if abs(t_s) > MAX_DAYS * DAY_S + _SAME_INSTANT_S:
        raise InputError(
            f"the state is of {epoch_text(epoch + t_s, 3)}, {abs(t_s) / DAY_S:.0f} d from the case's epoch; "
            f"a craft may coast at most {MAX_DAYS} d",
            key,
        )


def cartesian_state(orbit: CartesianOrbit, epoch: Epoch) -> Array:
    """``epoch`` is the orbit's own, here and below."""
    state = to_gcrf(np.array([part.si for part in orbit.position + orbit.velocity]), orbit.frame, epoch)
    check_orbit(state, keyed=True)
    return state


def cartesian_covariance(orbit: CartesianOrbit) -> Array | None:
    if orbit.covariance is None:
        return None
    matrix = from_triangle(orbit.covariance) / 1e6
    try:
        check_covariance(matrix)
    except InputError as error:
        raise InputError(str(error), "covariance") from None
    return matrix


def check_words(words: Mapping[str, Any], orbit: Elements, at: Bearings) -> None:
    """Refuse an orbit that has these words, but cannot be."""
    if words.get("i") == SUN_SYNCHRONOUS and sun_synchronous_cosine(orbit.a_m, orbit.ecc) < -1.0:
        size = f"a = {orbit.a_m / 1e3:.0f} km and e = {orbit.ecc:.4g}"
        raise InputError(f"no inclination is sun-synchronous at {size}: the node turns too slowly there", "i")
    if (altitude_m := WORDS["perigee_altitude"].value(orbit, at)) < -_ROUNDING_M:
        raise InputError(perigee_problem(altitude_m + EARTH_RADIUS_M), "e" if "e" in words else None)
    if "longitude" in words and orbit.inc_rad > 0.5 * np.pi:
        raise InputError("a retrograde orbit keeps no longitude; give arg_latitude", "longitude")


def check_goal(words: Mapping[str, Any], chaser: Array, at: Bearings) -> None:
    """Refuse words that no orbit has together."""
    orbit = nearest(words, elements_from_state(chaser, at.body.mu_m3_s2), at)
    if orbit is None:
        shape = [name for name in SHAPE_WORDS if name in words]
        raise InputError(f"no orbit has this {' and this '.join(shape)}", shape[-1])
    # What is left open is only as the chaser has it, and may change.
    if len(pinned(words, SHAPE_WORDS)) == 2:
        check_words(words, orbit, at)
    elif {"a", "altitude", "perigee_altitude"} & words.keys():
        check_words(words, orbit._replace(ecc=1.0 - EARTH_RADIUS_M / orbit.a_m), at)


def nominal_state(orbit: NominalOrbit, epoch: Epoch, forces: Forces) -> Array:
    words, at = orbit.words, forces.bearings(epoch)
    defaults = {} if "apogee_altitude" in words else {"e": 0.0}
    defaults |= {} if "longitude" in words else {"arg_latitude": 0.0}
    elements = with_words(Elements(EARTH_RADIUS_M, *[0.0] * 5), defaults | words, at)
    check_words(words, elements, at)
    with np.errstate(invalid="ignore"):
        state = state_from_mean(orbit_from_elements(elements), forces.body)
    state = rotate_state(forces.equator(epoch).T, state)
    check_orbit(state)
    return state


def elements_state(orbit: ElementsOrbit, epoch: Epoch, forces: Forces) -> Array:
    perigee_m = orbit.a.si * (1.0 - orbit.e)
    if perigee_m <= EARTH_RADIUS_M:
        problem = f"{orbit.a.text!r} with e = {orbit.e:g}: {perigee_problem(perigee_m)}"
        if orbit.a.si < EARTH_RADIUS_M:
            meant_km = (orbit.a.si + EARTH_RADIUS_M) / 1e3
            problem += f". Was an altitude given for a? It is counted from the centre: {meant_km:.3f} km"
        raise InputError(problem, "a")
    if orbit.true_anomaly is not None:
        anomaly_rad = mean_from_true(orbit.true_anomaly.si, orbit.e)
    else:
        anomaly_rad = orbit.mean_anomaly.si if orbit.mean_anomaly is not None else 0.0
    body = forces.body
    elements = Elements(orbit.a.si, orbit.e, orbit.i.si, orbit.raan.si, orbit.argp.si, anomaly_rad)
    state = state_from_elements(elements, body.mu_m3_s2)
    state = to_gcrf(state, orbit.frame or "GCRF", epoch, axes_epoch=epoch)
    if orbit.type == "mean":
        equator = forces.equator(epoch)
        mean = orbit_from_polar(polar_from_state(rotate_state(equator, state)), body.mu_m3_s2)
        with np.errstate(invalid="ignore"):
            state = rotate_state(equator.T, state_from_mean(mean, body))
    check_orbit(state)
    return state
