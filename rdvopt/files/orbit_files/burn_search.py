"""Which steps of an ephemeris hold a burn: those that gravity, drag and the file's own noise do not explain."""

from dataclasses import dataclass

import numpy as np

from rdvopt.files.orbit_files.coasting import rates_rad_s, sizes, telling, usual_mps2
from rdvopt.files.orbit_files.plausible import inverse_axis_and_perigee
from rdvopt.files.orbit_files.table import EDGE_S
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.body import EARTH_RADIUS_M, POINT_MASS_EARTH

LEAST_BURN_MPS, _LEAST_JUMP_M = 1e-3, 1.0
#: A longer step is not judged: a coast over it tells nothing.
LONGEST_RAD = 7.0
# A burn stands so many times above the lower quartile of the steps, or above the most that J2 ever leaves out.
_ABOVE_QUARTILE, _MOST_OF_USUAL = 12.0, 8.0
_STEPS_FOR_NOISE = 8
_RESTLESS_MPS = 0.02
# Solar pressure on 0.15 m²/kg, and drag on a Cd A/m of 0.05 m²/kg in the air of a solar maximum.
_SOLAR_MPS2, _DRAG_M2_KG = 1e-6, 0.05
_HEIGHTS_M = 1e3 * np.array([0.0, 100.0, 150.0, 200.0, 300.0, 500.0, 1000.0, 2000.0])
_LOG_DENSITIES = np.log([1.2, 1e-6, 3e-9, 6e-10, 9e-11, 7e-12, 7e-14, 1e-15])


def rounding(vectors: Array) -> float:
    """The coarsest power of ten of which each vector's largest part is a multiple."""
    largest = abs(vectors).max(axis=0)
    for unit in 10.0 ** np.arange(3.0 if largest.min() > 1e6 else 0.0, -7.0, -1.0):
        if abs(largest / unit - np.round(largest / unit)).max() < 1e-3:
            return float(unit)
    return 0.0


def _arcs_rad(before: Array, after: Array, spans_s: Array) -> Array:
    return spans_s * np.maximum(rates_rad_s(before), rates_rad_s(after))


def _slowed_mps(before: Array, after: Array, spans_s: Array, leftovers: Array) -> Array:
    """As much of each step's loss of energy as drag can explain, as a speed."""
    radii_m, speeds_mps = (
        np.minimum(sizes(before[:3]), sizes(after[:3])),
        np.maximum(sizes(before[3:]), sizes(after[3:])),
    )
    passes_perigee = (dot(before, before[3:]) < 0.0) & (dot(after, after[3:]) > 0.0)
    lowest_m = np.where(passes_perigee, inverse_axis_and_perigee(after)[1], radii_m)
    density = np.exp(np.interp(lowest_m - EARTH_RADIUS_M, _HEIGHTS_M, _LOG_DENSITIES))
    gained_m2_s2 = dot(after[3:], leftovers[3:]) - dot(_pull_mps2(after), leftovers)
    return np.clip(-gained_m2_s2 / speeds_mps, 0.0, 0.5 * _DRAG_M2_KG * density * speeds_mps**2 * spans_s)


def _pull_mps2(states: Array) -> Array:
    return -POINT_MASS_EARTH.mu_m3_s2 / sizes(states[:3]) ** 3 * states[:3]


def _unexplained(before: Array, after: Array, spans_s: Array, leftovers: Array) -> Array:
    """The sizes of leftovers in m and in m/s, as two rows, less what a rounded epoch and drag can make."""
    speeds_mps, slowed_mps = sizes(after[3:]), _slowed_mps(before, after, spans_s, leftovers)
    late_s = np.clip(dot(leftovers, after[3:]) / speeds_mps**2, -EDGE_S, EDGE_S)
    on_time = leftovers - late_s * np.vstack([after[3:], _pull_mps2(after)])
    apart_mps = np.minimum(
        *(sizes(each[3:] + slowed_mps * after[3:] / speeds_mps) for each in (on_time, leftovers))
    )
    # The air turns with the Earth, and the drag with the orbit.
    turned = 0.1 + 1.5 * _arcs_rad(before, after, spans_s)
    apart_m = sizes(on_time[:3]) - (1.0 + turned) * slowed_mps * spans_s
    return np.maximum([apart_m, apart_mps - turned * slowed_mps], 0.0)


def _usual_mps(before: Array, after: Array, spans_s: Array) -> Array:
    arcs_rad = _arcs_rad(before, after, spans_s)
    return np.maximum(usual_mps2(before), usual_mps2(after)) * spans_s * np.hypot(1.0, 0.5 * arcs_rad)


def _slips_mps(spans_s: Array, leftovers: Array) -> Array:
    """The part of each step's leftover in position that no steady force explains."""
    return sizes(leftovers[:3] / spans_s - 0.5 * leftovers[3:])


@dataclass(frozen=True)
class Noise:
    """What a file's steps leave over with no burn.

    That is a part of ``usual_mps2``, a scatter that no step's length changes, and the slip by which some files'
    velocities, such as SGP4's, are not the slopes of their positions.
    """

    part: float
    scatter_m: float
    scatter_mps: float
    slip_mps: float

    @classmethod
    def of(cls, before: Array, after: Array, spans_s: Array, leftovers: Array, rounded: Array) -> "Noise":
        """From all of a file's steps. ``rounded`` is the last digit of its positions and of its velocities."""
        scatter, part, slip_mps = 4.0 * rounded, _MOST_OF_USUAL, 0.0
        if len(spans_s) > 2:
            parts = _unexplained(before, after, spans_s, leftovers)[1] / _usual_mps(before, after, spans_s)
            part = min(part, _ABOVE_QUARTILE * float(np.quantile(parts[telling(before, spans_s, 999)], 0.25)))
            slip_mps = _ABOVE_QUARTILE * float(np.quantile(_slips_mps(spans_s, leftovers), 0.25))
        if len(spans_s) >= _STEPS_FOR_NOISE:
            # Second differences take out any steady thrust.
            wobbles = np.linalg.norm(np.diff(leftovers, 2).reshape(2, 3, -1), axis=1) / np.sqrt(6.0)
            scatter = np.maximum(scatter, _ABOVE_QUARTILE * np.quantile(wobbles, 0.25, axis=1))
        return cls(part, float(scatter[0]), float(scatter[1]), slip_mps)

    def excess(self, before: Array, after: Array, spans_s: Array, leftovers: Array) -> Array:
        """Each step's leftover, as a multiple of the most that it could be with no burn."""
        most_mps = self.part * _usual_mps(before, after, spans_s) + _SOLAR_MPS2 * spans_s + self.scatter_mps
        most_mps += self.scatter_m * rates_rad_s(after) ** 2 * spans_s + 1e-6
        most_mps += self.slip_mps * _arcs_rad(before, after, spans_s)
        most_m = (most_mps + self.slip_mps) * spans_s + self.scatter_m + _LEAST_JUMP_M
        return np.nan_to_num(
            (_unexplained(before, after, spans_s, leftovers) / [most_m, most_mps]).max(axis=0)
        )


def runs_of(flags: Array) -> list[range]:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]])))
    return [range(*pair) for pair in edges.reshape(-1, 2).tolist()]


def burning_steps(excess: Array, leftovers: Array) -> list[range]:
    """Runs of steps. One that has begun goes on at half the excess, so that a faint burn is one and not many."""
    found = []
    for run in runs_of(excess > 0.5):
        beside = np.append(excess[max(run.start - 3, 0) : run.start], excess[run.stop : run.stop + 3])
        # A burn starts and stops at once. A file made by interpolation may be restless for a while.
        restless = sizes(leftovers[3:, run]).max() < _RESTLESS_MPS and len(beside)
        least = max(1.0, 4.0 * float(np.quantile(beside, 0.75))) if restless else 1.0
        if excess[run].max() > least and is_large(leftovers[:, run]):
            found.append(run)
    return found


def is_large(leftovers: Array) -> bool:
    return bool(
        sizes(leftovers[3:]).sum() > LEAST_BURN_MPS or sizes(leftovers[:3]).max() > 10 * _LEAST_JUMP_M
    )
