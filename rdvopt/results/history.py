"""Mean elements along a flight, and the quantities that suit its kind of orbit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.body import SPIN_RAD_S
from rdvopt.orbits.elements import Elements, elements_from_orbit, orbit_from_elements
from rdvopt.orbits.orbit import difference
from rdvopt.orbits.secular import rates_of
from rdvopt.orbits.words import (
    WORDS,
    Bearings,
    file_key,
    in_file_units,
    is_near_equator,
    longitude_rate_rad_s,
    without_node,
)
from rdvopt.planning.flown.scene import Scene
from rdvopt.results.document import in_degrees
from rdvopt.results.result import Result

# From here on people speak of perigee and apogee, not of a and e.
_ECCENTRIC = 0.02
# A craft has a longitude while it drifts by less than this, 36° a day, on an orbit that is inclined by less than that.
_SLOW_DRIFT_RAD_S, _LOW_INCLINATION_RAD = 0.1 * SPIN_RAD_S, np.radians(20.0)
# A phase that runs through more turns than this is given in turns.
_MOST_TURNS_IN_DEGREES = 2.0
# A figure holds so many. Beyond that, the inclination vector stands for the inclination too.
_MOST_CURVES = 6


class History(NamedTuple):
    """Mean elements on the equator of date, at the times ``t_s``."""

    t_s: Array
    chaser: Elements
    target: Elements | None
    bearings: Bearings

    @property
    def crafts(self) -> list[Elements]:
        return [self.chaser, self.target] if self.target else [self.chaser]

    def _has_longitude(self, orbit: Elements) -> Array:
        is_slow = abs(longitude_rate_rad_s(orbit, self.bearings.body)) < _SLOW_DRIFT_RAD_S
        return is_slow & (orbit.inc_rad < _LOW_INCLINATION_RAD)

    @property
    def is_near_geo(self) -> bool:
        """Whether a craft starts or ends there."""
        return any(self._has_longitude(orbit)[[0, -1]].any() for orbit in self.crafts)

    @property
    def has_node(self) -> bool:
        return not self.is_near_geo and not any(is_near_equator(orbit).any() for orbit in self.crafts)

    @property
    def is_eccentric(self) -> bool:
        return any(orbit.ecc.max() > _ECCENTRIC for orbit in self.crafts)

    @property
    def phase_difference_rad(self) -> Array:
        """The chaser's mean lead, once its plane is laid on the target's, through whole turns to end within ±π."""
        ours, theirs = map(orbit_from_elements, self.crafts)
        rates_rad_s = [rates_of(orbit, self.bearings.body).phase_rad_s for orbit in (ours, theirs)]
        gained_rad = np.cumsum(np.diff(self.t_s, prepend=0.0) * (rates_rad_s[0] - rates_rad_s[1]))
        return _ending_near_zero(gained_rad + np.unwrap(difference(ours, theirs)[5] - gained_rad))

    def _each(self, quantity: Callable[[Elements], Array]) -> list[Array]:
        return [quantity(orbit) for orbit in self.crafts]

    def _word(self, name: str) -> list[Array]:
        return self._each(lambda orbit: WORDS[name].value(orbit, self.bearings))

    def eccentricity_vectors(self) -> list[Array]:
        """Complex: from the node, or from the x axis where there is none."""
        return self._each(lambda orbit: orbit.ex + 1j * orbit.ey if self.has_node else without_node(orbit)[0])

    def _longitude_deg(self, orbit: Elements) -> Array:
        """Through whole turns. It has no value where the craft is far from geosynchronous."""
        has_one, longitude_rad = self._has_longitude(orbit), np.full(len(self.t_s), np.nan)
        if has_one.any():
            known_rad = WORDS["longitude"].value(orbit, self.bearings)[has_one]
            longitude_rad[has_one] = _ending_near_zero(np.unwrap(known_rad))
        return np.degrees(longitude_rad)

    def _planes(self) -> dict[str, list[Array]]:
        if not self.has_node:
            vectors = self._each(lambda orbit: without_node(orbit)[1] / WORDS["i"].size)
            return {"ix_deg": [each.real for each in vectors], "iy_deg": [each.imag for each in vectors]}
        if self.target is None:
            raan_rad, ltan_rad = (np.unwrap(self._word(name)[0]) for name in ("raan", "ltan"))
            ltan_rad = _ending_near_zero(ltan_rad - np.pi) + np.pi
            return {"raan_deg": [np.degrees(raan_rad)], "ltan_h": [ltan_rad / WORDS["ltan"].size]}
        target_rad = np.unwrap(self.target.raan_rad)
        apart_rad = _ending_near_zero(np.unwrap(self.chaser.raan_rad - target_rad))
        return {
            "raan_deg": [np.degrees(target_rad + apart_rad), np.degrees(target_rad)],
            "draan_deg": [np.degrees(apart_rad)],
        }

    def _phases(self) -> dict[str, list[Array]]:
        longitudes = {"longitude_deg": self._each(self._longitude_deg)} if self.is_near_geo else {}
        if self.target is None or all(self._has_longitude(orbit).all() for orbit in self.crafts):
            return longitudes
        turns = self.phase_difference_rad / TURN_RAD
        is_many = np.ptp(turns) > _MOST_TURNS_IN_DEGREES
        lead = {"lead_turns": [turns]} if is_many else {"lead_deg": [360.0 * turns]}
        return lead | longitudes

    def curves(self) -> dict[str, list[Array]]:
        """The quantities that suit these orbits: the chaser's curve, and the target's unless it is a difference."""
        sizes = ("perigee_altitude", "apogee_altitude") if self.is_eccentric else ("a",)
        curves = {
            **{f"{name}_km": [curve / 1e3 for curve in self._word(name)] for name in sizes},
            **({} if self.is_eccentric else {"e": self._word("e")}),
            "i_deg": [np.degrees(curve) for curve in self._word("i")],
            **self._planes(),
            **self._phases(),
        }
        return {key: each for key, each in curves.items() if key != "i_deg" or len(curves) <= _MOST_CURVES}

    def at_ends(self) -> list[dict[str, float]]:
        """Each craft at the start and at arrival, by keys such as ``i_deg``. What means nothing there is NaN."""
        names = ["perigee_altitude", "apogee_altitude"] if self.is_eccentric else ["altitude"]
        names += ["e", "i", *(["raan", "ltan"] if self.has_node else []), *["longitude"] * self.is_near_geo]
        rows = []
        for orbit in self.crafts:
            values = {file_key(name): in_file_units(name, orbit, self.bearings) for name in names}
            if not self.has_node:
                vector = without_node(orbit)[1] / WORDS["i"].size
                values |= {"ix_deg": vector.real, "iy_deg": vector.imag}
            if self.is_near_geo:
                values["longitude_deg"] = np.where(
                    self._has_longitude(orbit), values["longitude_deg"], np.nan
                )
            rows += [{key: float(value[at]) for key, value in values.items()} for at in (0, -1)]
        return rows


def _ending_near_zero(angle_rad: Array) -> Array:
    return angle_rad - TURN_RAD * np.round(angle_rad[-1] / TURN_RAD)


def deviations(result: Result) -> list[dict[str, float]]:
    """Of each prediction, in the units of files. Near the equator none is counted from the node. A goal has none."""
    if result.case.problem.goal:
        return [{} for _ in result.plan.iterations]
    stored, state = [prediction.deviation for prediction in result.plan.iterations], result.plan.aim_final
    aim = None if state is None else elements_from_orbit(Scene(result.case.problem).mean_of(state))
    if aim is None or not is_near_equator(aim):
        return [in_degrees(deviation) for deviation in stored]
    rows = []
    for da_m, dex, dey, di_rad, draan_rad, du_rad in stored:
        ecc = complex(aim.ex + dex, aim.ey + dey)
        angles_rad = aim.raan_rad + draan_rad, np.angle(ecc), aim.u_rad + du_rad - np.angle(ecc)
        ours = Elements(aim.a_m + da_m, abs(ecc), aim.inc_rad + di_rad, *angles_rad)
        decc, tilt_rad, along_rad = np.subtract(without_node(ours), without_node(aim))
        in_rad = {"dix_deg": tilt_rad.real, "diy_deg": tilt_rad.imag, "dlon_deg": wrap(along_rad.real)}
        shape = {"da_m": da_m, "dex": decc.real, "dey": decc.imag}
        rows.append(shape | {key: np.degrees(value) for key, value in in_rad.items()})
    return rows
