"""Launch windows beside real lift-offs, their edges beside flown plans, and the time of a fortnight of them."""

import argparse
import csv
import os
import time
from pathlib import Path

import rdvopt
from benchmarks.publish import publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.files.plain.epochs import epoch_text, parse_epoch

ALL_FORCES = {
    "gravity": {"degree": 20, "order": 20},
    "third_bodies": ["sun", "moon"],
    "drag": {"f107": 150, "ap": 15},
    "srp": True,
}
#: By mission: the launcher, and its orbit and ascent in round figures. The first flight of each is fitted.
LAUNCHERS = {
    "Crew-9": ("Falcon 9", "190 km", "210 km", "540 s"),
    "Dragon CRS-31": ("Falcon 9", "190 km", "210 km", "540 s"),
    "Progress MS-29": ("Soyuz-2.1a", "200 km", "240 km", "529 s"),
    "Shenzhou 23": ("Long March 2F", "200 km", "350 km", "580 s"),
}
_FIRST_GUESS_S, _BEFORE_S = 240.0, 3600.0


def real_launches(data_dir: Path) -> dict[str, dict[str, str]]:
    rows = csv.DictReader((data_dir / "launches.csv").read_text(encoding="utf-8").splitlines())
    return {row["mission"]: row for row in rows}


def case_of(flight: dict[str, str], plane_time_s: float, forces: dict = ALL_FORCES) -> rdvopt.Case:
    """Two days to the station, from an hour before the real lift-off."""
    _, perigee, apogee, ascent = LAUNCHERS[flight["mission"]]
    orbit = {
        "type": "launch",
        "site": {
            "latitude": f"{flight['lat_geodetic_deg']} deg",
            "longitude": f"{flight['lon_east_deg']} deg",
        },
        "heading": flight["direction"].partition("-")[0],
        "perigee_altitude": perigee,
        "apogee_altitude": apogee,
        "ascent": {"time": ascent, "plane_time": f"{plane_time_s} s"},
    }
    station = {"type": "tle", "lines": [flight["tle1"], flight["tle2"]]}
    return rdvopt.case_from_mapping(
        {
            "name": flight["mission"],
            "epoch": epoch_text(parse_epoch(flight["liftoff_utc"]) + -_BEFORE_S),
            "duration": "2 d",
            "chaser": {"orbit": orbit, "area_to_mass": "0.002 m2/kg"},
            "target": {"orbit": station, "area_to_mass": "0.004 m2/kg"},
            "forces": forces,
        }
    )


def late_s(
    flight: dict[str, str], plane_time_s: float, forces: dict = ALL_FORCES
) -> tuple[float, rdvopt.LaunchWindow]:
    """The best lift-off, less the real one."""
    (window,) = rdvopt.windows(case_of(flight, plane_time_s, forces), days=0.1)
    return parse_epoch(window.best) - parse_epoch(flight["liftoff_utc"]), window


def fitted_plane_time_s(flight: dict[str, str], forces: dict = ALL_FORCES) -> int:
    """As the manual says. The target moves on as the lift-off does, so it takes a second round."""
    plane_time_s = _FIRST_GUESS_S
    for _ in range(2):
        plane_time_s += late_s(flight, plane_time_s, forces)[0]
    return round(plane_time_s)


def _flown_rise_mps(case: rdvopt.Case, window: rdvopt.LaunchWindow, liftoff: str) -> float:
    return rdvopt.optimize(case.with_overrides({"epoch": liftoff})).total_dv_mps - window.dv_mps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, flights = parser.parse_args(), real_launches(Path(os.environ["RDVOPT_DATA"]))
    fitted_s, rows = {}, []
    for name, flight in flights.items():
        launcher, own_s = LAUNCHERS[name][0], fitted_plane_time_s(flight)
        plane_time_s = fitted_s.setdefault(launcher, own_s)
        (off_s, window), case = late_s(flight, plane_time_s), case_of(flight, plane_time_s)
        rises = " and ".join(
            f"{_flown_rise_mps(case, window, edge):.1f}" for edge in (window.open, window.close)
        )
        figures = f"{window.phase_deg:.0f}", f"{window.dv_mps:.1f}", f"{window.width_s:.0f}", rises
        rows.append([name, launcher, own_s, plane_time_s, f"{off_s:+.1f}", *figures])
        print(rows[-1], flush=True)
    header = [
        "Flight",
        "Launcher",
        "Its own `plane_time`, s",
        "That used",
        "Best less real lift-off, s",
        "Phase, °",
    ]
    header += ["Δv, m/s", "Width at 5 m/s, s", "Flown at its edges, m/s more"]
    yardstick, start_s = Yardstick(), time.process_time()
    found = rdvopt.windows(case_of(flights["Progress MS-29"], fitted_s["Soyuz-2.1a"]), days=14)
    took = (time.process_time() - start_s) / yardstick.seconds()
    planned = f"{len(found)} windows, of which {sum(window.converged for window in found)} converge"
    summary = f"The 14 days from Progress MS-29 have {planned}. They take {took:.1f} yardsticks of CPU time."
    publish(f"{table(header, rows)}\n\n{summary}", "launches", "make launches", args.write)


if __name__ == "__main__":
    main()
