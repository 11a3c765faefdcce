"""Keeping a goal: a year in GEO and a band in low orbit under all forces, and a month in GEO flown by Orekit."""

import argparse
import sys
import time
from dataclasses import replace
from itertools import pairwise

import astropy.units as u
import numpy as np
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers

import rdvopt
from benchmarks.flight import Flight
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.earth.epoch import Epoch
from rdvopt.orbits.arrays import Array

_YEAR = {"duration": "365 d", "chaser.orbit.i": "0 deg"}
_ELECTRIC = {"chaser.thrust": "80 mN", "chaser.isp": "1600 s"}
_LOW = {
    "chaser.orbit": "{type: nominal, altitude: 450 km, e: 0.001, argp: 90 deg, i: sun_synchronous}",
    "chaser.mass": "300 kg",
    "chaser.area": "3 m2",
    "goal": "{altitude: [449 km, 451 km]}",
    "forces.drag": "{f107: 150, ap: 15}",
}
_CASES = {
    "A year at 117° E, 22 N": _YEAR,
    "A year at 117° E, 80 mN": _YEAR | _ELECTRIC,
    "30 days at 450 ± 1 km, 22 N": _LOW,
    "30 days at 450 ± 1 km, 80 mN": _LOW | _ELECTRIC,
}
_STEP_S = 3600.0


def over_the_earth_deg(epoch: Epoch, t_s: Array, states: Array) -> tuple[Array, Array]:
    """Astropy's east longitudes and latitudes, of states as rows."""
    with iers.conf.set_temp("auto_download", False):
        times = Time(epoch.iso()) + t_s * u.s
        places = GCRS(CartesianRepresentation(states[:, :3].T * u.m), obstime=times)
        over = places.transform_to(ITRS(obstime=times)).spherical
    return over.lon.deg, over.lat.deg


def _by_orekit() -> tuple[str, bool]:
    """Orekit flies on from its own last state, about an hour at a time, and never stops inside a burn."""
    from benchmarks.peers import with_orekit

    result = rdvopt.optimize(rdvopt.load_example("on-station"))
    problem, burns, states = result.case.problem, result.plan.burns, [result.plan.chaser_initial]
    t_s = np.arange(0.0, problem.duration_s + 1.0, _STEP_S)
    t_s = np.array([t for t in t_s if not any(burn.start_s < t < burn.end_s for burn in burns)])
    for from_s, to_s in pairwise(t_s):
        engine = problem.engine.after(sum(burn.dv_mps for burn in burns if burn.t_s < from_s))
        due = tuple(
            replace(burn.impulse(), t_s=burn.t_s - from_s) for burn in burns if from_s < burn.t_s < to_s
        )
        surface = problem.chaser.surface
        surface = replace(surface, srp_m2_kg=surface.srp_m2_kg * problem.engine.mass_kg / engine.mass_kg)
        flight = Flight(problem.epoch + from_s, to_s - from_s, states[-1], problem.forces, surface)
        states.append(
            with_orekit.flier(replace(flight, impulses=due, engine=engine), with_orekit.SETTINGS[6])()
        )
    east_deg, north_deg = over_the_earth_deg(problem.epoch, t_s, np.array(states))
    off_deg = abs(east_deg - 117.0).max(), abs(north_deg).max()
    apart = metres(np.linalg.norm((states[-1] - result.plan.chaser_final)[:3]))
    text = (
        f"Flown by {with_orekit.NAME}, the {len(burns)} burns of the example `on-station` keep it within "
        f"{off_deg[0]:.4f}° of its longitude and {off_deg[1]:.4f}° of the equator, and end {apart} from our flight."
    )
    return text, max(off_deg) < 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, yardstick, found = parser.parse_args(), Yardstick(), {}
    for name, overrides in _CASES.items():
        start_s = time.process_time()
        result = rdvopt.optimize(rdvopt.load_example("on-station", overrides))
        found[name] = result, time.process_time() - start_s
        print(name, result.verdict, flush=True)
    unit_s = yardstick.seconds()
    rows = [
        [
            name,
            f"{result.total_dv_mps:.2f}",
            *(f"{part:.2f}" for part in abs(result.dv_rtn_mps).sum(axis=0)[:0:-1]),
            len(result.t_s),
            f"{result.plan.limits_used['keep_goal']:.1%}",
            f"{cpu_s / unit_s:.0f}",
        ]
        for name, (result, cpu_s) in found.items()
    ]
    header = ["Case", "Δv, m/s", "Normal", "Transverse", "Burns", "Range used", "Yardsticks"]
    flown, is_inside = _by_orekit()
    publish(f"{table(header, rows)}\n\n{flown}", "on-station", "make on-station", args.write)
    if not is_inside or any(
        not result.converged or cpu_s > 30.0 * unit_s for result, cpu_s in found.values()
    ):
        sys.exit("A plan did not converge, took over 30 yardsticks, or left its box when Orekit flew it.")


if __name__ == "__main__":
    main()
