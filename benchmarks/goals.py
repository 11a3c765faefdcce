"""Goals in words on seeded orbits: each of six words is left out in turn, and DOP853 flies every plan."""

import argparse
import sys
import time
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import rdvopt
from benchmarks.finite_flight import by_dop853
from benchmarks.publish import metres, publish, table
from benchmarks.yardstick import Yardstick, j2_derivative
from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M, J2_EARTH
from rdvopt.planning.tuning import SAME_COST
from rdvopt.propagation.burn import Impulse

MU_M3_S2 = J2_EARTH.mu_m3_s2
UNITS = {"altitude": "m", "e": "", "i": "deg", "raan": "deg", "argp": "deg", "arg_latitude": "deg"}
_WIDTHS = dict(zip(UNITS, [3e3, 3e-4, 0.02, 0.02, 5.0, 2.0], strict=True))
#: With no burn at all, a revolution's average and Brouwer's mean differ by terms in J2² and in J2·e: over 100 m at an
#: eccentricity of 0.25. So DOP853's last state must also be the plan's, to the tolerance.
CONFIRMED_M = 150.0


def seeded(seed: int) -> tuple[dict[str, Any], dict[str, float]]:
    """A case without its goal, and six words. One in four is high and eccentric, and the rest are low."""
    random, is_high = np.random.default_rng([22, seed]), seed % 4 == 3
    height_m = random.uniform(*((8e6, 3e7) if is_high else (5e5, 1.2e6)))
    ecc, inc_deg = random.uniform(0.0, 0.3 if is_high else 0.01), random.uniform(10.0, 110.0)
    start = dict(zip(UNITS, [height_m, ecc, inc_deg, *random.uniform(0.0, 360.0, 3)], strict=True))
    a_m = EARTH_RADIUS_M + height_m
    duration_s = np.exp(random.uniform(np.log(5.0), np.log(100.0))) * 2.0 * np.pi * np.sqrt(a_m**3 / MU_M3_S2)
    node_rad_s = -1.5 * J2_EARTH.j2 * np.sqrt(MU_M3_S2 / a_m**7) * (EARTH_RADIUS_M / (1.0 - ecc**2)) ** 2
    drift_deg = np.degrees(node_rad_s * duration_s) * np.cos(np.radians(inc_deg))
    changes = random.uniform(-1.0, 1.0, 6) * [0.012 * a_m, 0.005, 0.5, 0.5, 10.0 if is_high else 180.0, 180.0]
    words = {name: abs(start[name] + by) for name, by in zip(UNITS, changes, strict=True)}
    words["raan"] = (words["raan"] + drift_deg) % 360.0
    chaser = {"orbit": {"type": "nominal", **typed(start)}}
    return {
        "epoch": "2026-01-01",
        "duration": f"{duration_s} s",
        "chaser": chaser,
        "forces": {"gravity": "j2"},
    }, words


def built_backward(seed: int) -> tuple[dict[str, Any], dict[str, Any], float]:
    """A case, some of the words that four random burns reach, as values or in ranges, and the Δv of those burns.

    Every second case has an engine, and each has some limits that the burns keep with room to spare.
    """
    keys, random = seeded(1000 + seed)[0], np.random.default_rng([23, seed])
    duration_s, sizes_mps = float(keys["duration"].split()[0]), random.uniform(2.0, 12.0, 4)
    times_s = duration_s * (0.3 + 0.15 * np.arange(4) + random.uniform(0.0, 0.1, 4))
    if seed % 2:
        thrust_n = 500.0 * 12.0 / random.uniform(0.005, 0.04) / duration_s
        keys["chaser"] |= {"mass": "500 kg", "isp": "300 s", "thrust": f"{thrust_n} N"}
    limits = {
        "max_burns": 5,
        "max_burn": f"{1.3 * sizes_mps.max()} m/s",
        "min_burn": "0.5 m/s",
        "min_spacing": f"{0.005 * duration_s} s",
        "no_burn": [["0 s", f"{0.2 * duration_s} s"]],
        "reserve": f"{0.05 * duration_s} s",
    }
    keys["limits"] = {key: one for key, one in limits.items() if random.uniform() < 0.35}
    problem = rdvopt.case_from_mapping({**keys, "goal": {"e": 0}}).problem
    engine, directions = problem.engine, random.standard_normal((4, 3))
    lengths_s = engine.duration_s(sizes_mps, sizes_mps.cumsum() - sizes_mps) if engine else 0.0 * times_s
    vectors_mps = directions * (sizes_mps / np.linalg.norm(directions, axis=1))[:, None]
    burns = [
        Impulse(t_s, dv, "RTN", length_s)
        for t_s, dv, length_s in zip(times_s, vectors_mps, lengths_s, strict=True)
    ]
    final = by_dop853(J2_EARTH, problem.chaser.state, (0.0, duration_s), burns, engine)[0]
    reached, words = averaged_words(final), {}
    for name in random.choice(list(UNITS), random.integers(1, 6), replace=False).tolist():
        low, high = reached[name] + _WIDTHS[name] * random.uniform(size=2) * [-1.0, 1.0]
        words[name] = (
            (max(low, 0.0) if name == "e" else low, high) if random.uniform() < 0.5 else reached[name]
        )
    return keys, words, float(sizes_mps.sum())


def typed(words: dict[str, Any]) -> dict[str, Any]:
    def one(value: Any, unit: str) -> Any:
        if isinstance(value, tuple):
            return [one(end, unit) for end in value]
        return f"{value} {unit}" if unit else float(value)

    return {name: one(value, UNITS[name]) for name, value in words.items()}


def averaged_words(state: Array) -> dict[str, float]:
    """Osculating elements, averaged over the revolution under J2 that has this state at its middle."""
    a_m = 1.0 / (2.0 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU_M3_S2)
    for _ in range(2):
        t_s = np.pi * np.sqrt(a_m**3 / MU_M3_S2) * (np.arange(200) + 0.5) / 200
        r, v = np.hstack(
            [
                solve_ivp(j2_derivative, (0.0, way * t_s[-1]), state, "DOP853", way * t_s, rtol=1e-11).y[:, ::way]
                for way in (-1, 1)
            ]
        ).T.reshape(-1, 2, 3).swapaxes(0, 1)  # fmt: skip
        radii_m, h = np.linalg.norm(r, axis=1), np.cross(r, v)
        a_m = np.mean(1.0 / (2.0 / radii_m - (v * v).sum(axis=1) / MU_M3_S2))
    pole, node_rad = h / np.linalg.norm(h, axis=1, keepdims=True), np.unwrap(np.arctan2(h[:, 0], -h[:, 1]))
    node = np.column_stack([np.cos(node_rad), np.sin(node_rad), 0.0 * node_rad])
    axes = node + 1j * np.cross(pole, node)
    ecc = ((np.cross(v, h) / MU_M3_S2 - r / radii_m[:, None]) * axes).sum(axis=1)
    true = (r * axes).sum(axis=1) / radii_m * abs(ecc) / ecc
    eccentric_rad = np.arctan2(np.sqrt(1.0 - abs(ecc) ** 2) * true.imag, abs(ecc) + true.real)
    phase_rad = np.unwrap(np.angle(ecc) + eccentric_rad - abs(ecc) * np.sin(eccentric_rad))
    angles_rad = np.arccos(pole[:, 2]).mean(), node_rad.mean(), np.angle(ecc.mean()), phase_rad.mean()
    return dict(zip(UNITS, [a_m - EARTH_RADIUS_M, abs(ecc.mean()), *np.degrees(angles_rad)], strict=True))


def independent_miss_m(result: rdvopt.Result, words: dict[str, Any]) -> float:
    """Of the worst word, as the distance that it stands for."""
    problem = result.case.problem
    burns = [Impulse(burn.t_s, burn.dv_rtn_mps, "RTN", burn.duration_s) for burn in result.plan.burns]
    final, least_m = by_dop853(
        J2_EARTH, problem.chaser.state, (0.0, problem.duration_s), burns, problem.engine
    )
    if np.linalg.norm((final - result.plan.chaser_final)[:3]) > problem.settings.tolerance_m:
        return np.inf
    found = averaged_words(final)
    a_m, misses_m = found["altitude"] + EARTH_RADIUS_M, [problem.limits.min_altitude_m - least_m]
    degree_m, sin_inc = np.radians(a_m), np.sin(np.radians(found["i"]))
    levers_m = dict(
        zip(UNITS, [1.0, a_m, *degree_m * np.array([1.0, sin_inc, found["e"], 1.0])], strict=True)
    )
    for name, asked in words.items():
        off = found[name] - np.mean(asked)
        off = (off + 180.0) % 360.0 - 180.0 if UNITS[name] == "deg" else off
        misses_m.append(levers_m[name] * (abs(off) - 0.5 * np.ptp(asked)))
    return max(misses_m)


def planned(keys: dict[str, Any], words: dict[str, Any]) -> rdvopt.Result:
    return rdvopt.optimize(rdvopt.case_from_mapping({**keys, "goal": typed(words)}))


def measured(keys: dict[str, Any], words: dict[str, Any]) -> list[float]:
    """The Δv, its bound, the miss by DOP853 and the CPU time."""
    start_s = time.process_time()
    try:
        result = planned(keys, words)
    except NoPlanError:
        return [np.nan, np.nan, np.inf, time.process_time() - start_s]
    cpu_s, bound = time.process_time() - start_s, result.plan.evidence
    miss_m = independent_miss_m(result, words) if result.converged else np.inf
    return [result.plan.total_dv_mps, bound.lower_bound_mps if bound else np.nan, miss_m, cpu_s]


def freed(seed: int) -> Array:
    """A row for all six words, and one for each left out."""
    keys, words = seeded(seed)
    each = ({name: one for name, one in words.items() if name != left_out} for left_out in (None, *UNITS))
    return np.array([measured(keys, asked) for asked in each])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--write", action="store_true", help="put the table in RESULTS.md")
    args, yardstick, found, ceilings_mps = parser.parse_args(), Yardstick(), [], []
    for seed in range(args.count):
        keys, words, known_mps = built_backward(seed)
        found.append([*freed(seed), measured(keys, words)])
        ceilings_mps.append([found[-1][0][0]] * 7 + [known_mps])
        print(seed, *(column.round(2).tolist() for column in np.transpose(found[-1])), flush=True)
    (costs_mps, bounds_mps, misses_m, times_s), unit_s = np.transpose(found), yardstick.seconds()
    saved, gaps = 1.0 - costs_mps / np.transpose(ceilings_mps), costs_mps / bounds_mps - 1.0
    rows = [
        [
            label,
            f"{np.count_nonzero(misses_m[at] < CONFIRMED_M)} of {len(found)}",
            metres(misses_m[at].max()),
            f"{saved[at].min():z.2%}, {np.median(saved[at]):.1%}" if at else "",
            f"{np.nanmedian(gaps[at]):.2%}, {np.nanmax(gaps[at]):.2%}",
            f"{np.median(times_s[at]) / unit_s:.2f}",
        ]
        for at, label in enumerate(["All six", *(f"Without `{name}`" for name in UNITS), "Built backward"])
    ]
    header = ["Words", "Confirmed", "Largest miss", "Saving: least, median", "Above its bound: median, most"]
    publish(
        table([*header, "Median yardsticks"], rows),
        "goals",
        "make goals" if args.count == 100 else f"python -m benchmarks.goals --count {args.count}",
        args.write,
    )
    if not (misses_m < CONFIRMED_M).all() or saved.min() < -SAME_COST or (gaps < 0.0).any():
        sys.exit("A plan was not confirmed, was under its bound, or cost 0.1 % more than a known one.")


if __name__ == "__main__":
    main()
