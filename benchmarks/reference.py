"""The flights whose ends Orekit computed. ``orekit_states.toml`` and ``orekit_burns.toml`` hold the figures.

``python -m benchmarks.reference`` has Orekit fly the finite burns again, and prints the second file's figures.
"""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.flight import Flight, allowed_m
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.forces.field import egm2008
from rdvopt.forces.settings import Forces, SpaceWeather, Surface
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import J2_EARTH
from rdvopt.propagation.burn import Engine, Impulse


class Reference(NamedTuple):
    flight: Flight
    final: Array
    allowed_m: float


def references() -> dict[tuple[str, str], Reference]:
    """By the names of the orbit and of the forces."""
    field = egm2008().truncated(20, 20)
    force_sets = {
        "j2": Forces(J2_EARTH),
        "20x20": Forces(field),
        "sun and moon": Forces(field, sun=True, moon=True),
        "solar pressure": Forces(field, sun=True, moon=True, srp=True),
        "all forces": Forces(field, sun=True, moon=True, srp=True, weather=SpaceWeather.constant(150, 15)),
    }
    found = {}
    for name, orbit in tomllib.loads(Path(__file__).with_name("orekit_states.toml").read_text()).items():
        epoch = Epoch.from_calendar(*orbit["epoch"].timetuple()[:6])
        surface = Surface(2.2 * orbit["area_to_mass_m2_kg"], 1.3 * orbit["area_to_mass_m2_kg"])
        for label, forces in force_sets.items():
            found[name, label] = Reference(
                Flight(epoch, orbit["duration_s"], np.array(orbit["initial"]), forces, surface),
                np.array(orbit["final"][label]),
                allowed_m(orbit["drag_effect_m"] if forces.weather else None),
            )
    return found


def finite_flights() -> dict[str, Flight]:
    """A day of each orbit under all forces: three burns of a chemical engine, or twenty of an electric one."""
    chemical = [
        (3000.0, 280.0, (0.1, 1.0, 0.2)),
        (40_000.0, 95.0, (0, 0.3, -1)),
        (80_000.0, 240.0, (-0.4, 1, 0)),
    ]
    electric = [(600.0 + 4200.0 * k, 2400.0 + 50.0 * k, (0.2, 1.0, 0.6 * (-1) ** k)) for k in range(20)]
    coasts, flights = references(), {}
    for name, orbit, engine, listed in (
        ("chemical", "ATV", Engine(900.0, 300.0, 7300.0), chemical),
        ("electric", "SSO", Engine(0.08, 1600.0, 400.0), electric),
    ):
        for frame in ("RTN", "GCRF"):
            burns = tuple(
                Impulse(ignition_s + 0.5 * length_s, np.array(direction, float), frame, length_s)
                for ignition_s, length_s, direction in listed
            )
            coast = coasts[orbit, "all forces"].flight
            flights[f"{name}, {frame}"] = replace(coast, duration_s=DAY_S, impulses=burns, engine=engine)
    return flights


def finite_finals() -> dict[str, Array]:
    finals = tomllib.loads(Path(__file__).with_name("orekit_burns.toml").read_text())
    return {name: np.array(final) for name, final in finals.items()}


if __name__ == "__main__":
    from benchmarks.peers import with_orekit

    for name, flight in finite_flights().items():
        final = with_orekit.flier(flight, with_orekit.SETTINGS[-1])().tolist()
        print(f'"{name}" = [\n    {str(final[:3])[1:-1]},\n    {str(final[3:])[1:-1]},\n]')
