"""rdvopt's forces against published orbits: Ajisai's from laser ranging, and NASA's predictions for the ISS.

Each flight starts from one published state. Only the columns headed "fitted" fit anything.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from benchmarks.flight import Flight
from benchmarks.publish import metres, publish, table
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.files.force_files.space_weather import read_space_weather
from rdvopt.files.orbit_files.ephemeris import Ephemeris
from rdvopt.files.orbit_files.formats import parse_entries
from rdvopt.forces.field import egm2008
from rdvopt.forces.settings import Forces, Surface
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes

# A sphere of 2.15 m and 685 kg, with a case file's default Cd and Cr.
_AJISAI = Surface(*(coefficient * np.pi * 1.075**2 / 685.0 for coefficient in (2.2, 1.3)))
# From the comments of NASA's file, which give no area for solar pressure. Its reboost is on the thirteenth day.
_ISS = Surface(2.35 * 1450.15 / 454_160.0, 0.0)
_ISS_DAYS = 12
# The part of the solid Earth's tide that never changes, as it adds to C20: IERS Conventions (2010), Eq. 6.14.
_PERMANENT_TIDE = 4.4228e-8 * -0.31460 * 0.30190


class _Arc(NamedTuple):
    """Published GCRF states at seconds from the first."""

    epoch: Epoch
    t_s: Array
    states: Array

    def flight(self, surface: Surface, data: Path) -> Flight:
        """Under 70×70 gravity and every other force, with the observed space weather."""
        days = self.epoch.utc_mjd, (self.epoch + self.t_s[-1]).utc_mjd
        weather, _ = read_space_weather(data / "spaceweather" / "SW-Last5Years.csv", *days)
        forces = Forces(egm2008(), sun=True, moon=True, weather=weather, srp=True)
        return Flight(self.epoch, float(self.t_s[-1]), self.states[:, 0], forces, surface)

    def errors_m(self, flight: Flight) -> Array:
        """The flight less the published positions, in RTN."""
        apart_m = (flight.fly(accuracy_m=0.05).states(self.t_s) - self.states)[:3]
        return np.einsum("ijp,jp->ip", rtn_axes(self.states), apart_m)

    def by_day(self, errors_m: Array, *others_m: Array) -> list[list[str]]:
        """Each day's largest radial, along-track and normal error, then the largest distance of each other."""
        day = np.maximum(np.ceil(self.t_s / DAY_S), 1)
        sizes_m = np.vstack([abs(errors_m), *(np.linalg.norm(other, axis=0) for other in others_m)])
        whole_days = range(1, int(self.t_s[-1] / DAY_S) + 1)
        return [[str(count), *map(metres, sizes_m[:, day == count].max(axis=1))] for count in whole_days]


def _ephemeris(data: Path, name: str) -> Ephemeris:
    return parse_entries((data / "ephemeris" / name).read_text(), name)[0]


def _ajisai(data: Path) -> str:
    ranged = _ephemeris(data, "nsgf.orb.ajisai.211220.v00.sp3")
    arc = _Arc(ranged.epoch, *ranged.gcrf_table())
    flight, units = arc.flight(_AJISAI, data), np.repeat([1.0, 1e-3], 3)
    unfitted_m = arc.errors_m(flight)
    slopes = [
        arc.errors_m(replace(flight, state=flight.state + step)) - unfitted_m for step in np.diag(units)
    ]
    change = units * np.linalg.lstsq(np.reshape(slopes, (6, -1)).T, -unfitted_m.ravel())[0]
    tidal = replace(egm2008(), cosine=egm2008().cosine.copy())
    tidal.cosine[2, 0] += _PERMANENT_TIDE
    rows = arc.by_day(
        unfitted_m,
        arc.errors_m(replace(flight, forces=replace(flight.forces, gravity=tidal)))[2:],
        arc.errors_m(replace(flight, state=flight.state + change)),
    )
    return (
        table(
            [
                "Day",
                "Radial",
                "Along track",
                "Normal",
                "Normal, with the permanent tide",
                "Distance, start fitted",
            ],
            rows,
        )
        + f"\n\nThe fit moves the first state by {metres(np.linalg.norm(change[:3]))} "
        f"and {1e3 * np.linalg.norm(change[3:]):.1f} mm/s."
    )


def _iss(data: Path) -> str:
    earlier, later = (_ephemeris(data, f"ISS.OEM_J2K_EPH_{day}.txt") for day in ("20230420", "20230430"))
    t_s, states = earlier.gcrf_table()
    arc = _Arc(earlier.epoch, t_s[t_s <= _ISS_DAYS * DAY_S], states[:, t_s <= _ISS_DAYS * DAY_S])
    flight = arc.flight(_ISS, data)

    def scaled_m(scale: Array) -> Array:
        return arc.errors_m(replace(flight, forces=replace(flight.forces, density_scale=float(scale[0]))))

    scale = least_squares(lambda scale: scaled_m(scale).ravel(), [1.0], diff_step=1e-3, xtol=1e-2).x
    vacuum_m = arc.errors_m(replace(flight, forces=replace(flight.forces, weather=None)))
    rows = arc.by_day(arc.errors_m(flight), vacuum_m, scaled_m(scale))
    # The next prediction starts from a new orbit determination, which shows where the station really went.
    update_s, updated = later.epoch - arc.epoch, later.gcrf_table()[1][:, 0]
    ours_m, nasa_m = (
        rtn_axes(updated)[1] @ (state - updated)[:3]
        for state in (flight.fly().states(update_s)[:, 0], earlier.sample(later.epoch).state)
    )
    return (
        table(
            ["Day", "Radial", "Along track", "Normal", "Distance with no drag", "Distance, density fitted"],
            rows,
        )
        + f"\n\nThe fit scales the density by {scale[0]:.3f}. NASA's next prediction starts on day "
        f"{update_s / DAY_S:.0f}. Along the track from its first state, rdvopt with nothing fitted is at "
        f"{ours_m / 1e3:+.0f} km, and NASA's earlier prediction at {nasa_m / 1e3:+.0f} km."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    data = Path(os.environ.get("RDVOPT_DATA", ""))
    if not (data / "ephemeris").is_dir():
        sys.exit("RDVOPT_DATA must name the folder of public data files, with ephemeris/ and spaceweather/")
    for marker, compare in (("ajisai", _ajisai), ("iss", _iss)):
        publish(compare(data), marker, "make real-orbits", args.write)


if __name__ == "__main__":
    main()
