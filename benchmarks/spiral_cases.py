"""Electric transfers as case files: the published ones, and seeded ones among five kinds of orbit."""

from pathlib import Path
from typing import Any

import numpy as np

import rdvopt
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.orbits.secular import secular_rates

EPOCH = "2026-03-01T00:00:00"
_EARTH_KM = EARTH_RADIUS_M / 1e3


def orbit(a_km: float, ecc: float, *angles_deg: float, **more: str) -> dict[str, Any]:
    """The angles are the inclination, the RAAN, the perigee and the true anomaly, as far as they are given."""
    angles = zip(("i", "raan", "argp", "true_anomaly"), (*angles_deg, 0, 0, 0), strict=False)
    return {
        "type": "osculating",
        "a": f"{a_km} km",
        "e": ecc,
        **{key: f"{deg} deg" for key, deg in angles},
        **more,
    }


def transfer(
    start: dict[str, Any], thrust_n: float, isp_s: float, mass_kg: float, **more: Any
) -> dict[str, Any]:
    chaser = {"orbit": start, "thrust": f"{thrust_n} N", "isp": f"{isp_s} s", "mass": f"{mass_kg} kg"}
    return {"epoch": EPOCH, "chaser": chaser, "forces": {"gravity": "point_mass"}, **more}


#: Each has its case, its goal, and a target on that orbit.
PUBLISHED = {
    "Petropoulos A": (
        transfer(orbit(7000, 0.01, 0.05), 1, 3100, 300),
        {"a": "42000 km", "e": 0.01},
        orbit(42000, 0.01, 0.05),
    ),
    "Petropoulos B": (
        transfer(orbit(24505.9, 0.725, 7.05), 0.35, 2000, 2000),
        {"a": "42165 km", "e": 0.001, "i": "0.05 deg"},
        orbit(42165, 0.001, 0.05),
    ),
    "Edelbaum": (
        transfer(orbit(7000, 0, 28.5), 0.35, 1e5, 1000),
        {"a": "42166 km", "e": 0, "i": "0 deg"},
        orbit(42166, 0, 0),
    ),
    "Haberkorn": (
        transfer(orbit(11625 / (1 - 0.75**2), 0.75, 7, 0, 0, 180), 10, 1994.8, 1500),
        {"a": "42165 km", "e": 0, "i": "0 deg"},
        orbit(42165, 0, 0),
    ),
}


def published(name: str, to: str, days: float | tuple[float, float]) -> dict[str, Any]:
    """To the ``goal`` or the ``target``, in so many days or at the soonest in a range of them."""
    case, goal, target = PUBLISHED[name]
    end = {"goal": goal} if to == "goal" else {"target": {"orbit": target}}
    if isinstance(days, tuple):
        return case | end | {"duration": [f"{each} d" for each in days], "plan": {"minimize": "time"}}
    return case | end | {"duration": f"{days} d"}


def real_spiral(data: Path) -> rdvopt.Case:
    """The bundled servicer with more thrust, from a spent stage to behind a real client."""
    orbits = {
        f"{craft}.orbit": {"type": "file", "path": str(data / "tle" / name), "object": number}
        for craft, name, number in (
            ("chaser", "eccentric-stages.tle", 23127),
            ("target", "geo-active.tle", 28358),
        )
    }
    more = {
        "epoch": "2026-04-28T00:00:00",
        "duration": "60 d",
        "chaser.thrust": "1.1 N",
        "limits.min_altitude": "350 km",
    }
    return rdvopt.load_example("geo-servicer", orbits | more)


def _drawn(kind: str, draw: np.random.Generator) -> tuple[float, float]:
    """a in km, and e."""
    perigee_km, apogee_km = {
        "low": draw.uniform(500, 1200) + np.array([0, draw.uniform(0, 40)]),
        "medium": draw.uniform(8000, 23000) + np.array([0, draw.uniform(0, 400)]),
        "transfer": (draw.uniform(250, 800), draw.uniform(30000, 45000)),
        "Molniya": (draw.uniform(600, 1500), draw.uniform(38800, 39800)),
        "geostationary": (35786, 35790),
    }[kind]
    a_km = _EARTH_KM + 0.5 * (perigee_km + apogee_km)
    return float(a_km), float(0.5 * (apogee_km - perigee_km) / a_km)


def seeded(seed: int) -> tuple[str, dict[str, Any]]:
    """Under J2, to a target or a goal by turns, in 1.3 to 2.5 times a rough least time."""
    draw, mu_km3_s2 = np.random.default_rng(seed), J2_EARTH.mu_m3_s2 / 1e9
    while True:
        kinds = draw.choice(
            ["low", "medium", "transfer", "Molniya", "geostationary"], 2, replace=False
        ).tolist()
        (a_km, to_km), (ecc, to_ecc) = np.transpose([_drawn(kind, draw) for kind in kinds]).tolist()
        usual = {"low": draw.uniform(20, 98), "medium": draw.uniform(0, 60), "transfer": draw.uniform(3, 45)}
        inc, to_inc = ((usual | {"Molniya": 63.4, "geostationary": 0.03})[kind] for kind in kinds)
        thrust_mps2, spare = np.exp(draw.uniform(np.log(5e-5), np.log(5e-3))), draw.uniform(1.3, 2.5)
        speeds_mps = 1e3 * np.sqrt(mu_km3_s2 / np.array([a_km, to_km]))
        turn_rad = np.hypot(
            0.5 * np.pi * np.radians(to_inc - inc), 0.8 * (np.arcsin(ecc) + np.arcsin(to_ecc))
        )
        duration_s = spare * abs(speeds_mps[0] - speeds_mps[1] * np.exp(1j * turn_rad)) / thrust_mps2
        revolutions = duration_s * np.mean(np.linspace(*speeds_mps / 1e3, 9) ** 3) / mu_km3_s2 / (2 * np.pi)
        if abs(to_inc - inc) <= 30 and 10 <= revolutions <= 2000 and duration_s < 700 * 86400:
            break
    raan, argp, to_argp, anomaly, to_anomaly = draw.uniform(0, 360, 5).tolist()
    argp, to_argp = (
        270 if kind == "Molniya" else own for kind, own in zip(kinds, (argp, to_argp), strict=True)
    )
    case = transfer(orbit(a_km, ecc, inc, raan, argp, anomaly), 1e3 * thrust_mps2, 2000, 1000)
    case |= {"duration": f"{duration_s:.0f} s", "forces": {"gravity": "j2"}}
    goal = {"a": f"{to_km} km", "e": to_ecc, "i": f"{to_inc} deg"}
    if seed % 2:
        return " to ".join(kinds), case | {"goal": goal}
    # The target's node is about where the chaser's has drifted to by the arrival, so the planes stay within reach.
    sizes_km, eccs = mu_km3_s2 * 1e6 / np.linspace(*speeds_mps, 9) ** 2, np.linspace(ecc, to_ecc, 9)
    rates = secular_rates(1e3 * sizes_km, eccs**2, np.cos(np.radians(np.linspace(inc, to_inc, 9))), J2_EARTH)
    to_raan = (raan + np.degrees(rates.node_rad_s.mean() * duration_s)) % 360
    return " to ".join(kinds), case | {
        "target": {"orbit": orbit(to_km, to_ecc, to_inc, to_raan, to_argp, to_anomaly, epoch="arrival")}
    }
