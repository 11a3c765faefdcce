"""How many nodes a revolution needs, read from the spectrum of the forces along it.

A Gauss rule of n nodes first errs on the Chebyshev term of degree 2n. The forces are sampled finely along a few
revolutions of the osculating orbit, and n is set where that term and all later ones are small enough.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import dct

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.propagation import energy
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.frame import INVERSE_H, Frame
from rdvopt.propagation.spread import spread, spread_slope

#: NRLMSISE-00 is computed in single precision, so no effort resolves drag better than this.
DRAG_NOISE = 3e-7
# Above this eccentricity the apogee differs enough from the perigee to be worth a third sampled revolution.
_NEAR_CIRCULAR = 0.03
# Terms under this part of the largest are rounding, which no more nodes would remove.
_ROUNDING = 1e-14
# Fewer nodes would save nothing: a sweep's time is then all in NumPy's calls.
_FEWEST_NODES = 20
# Fewer densities would miss the turn of the bulge over a window, which two sampled revolutions do not show.
_FEWEST_SMOOTH_NODES = 12
# Each day's panels meet the air at another phase, so their errors mostly cancel. This slack saves a seventh of the
# densities. Twice as much would use up nearly all of the accuracy on a low, round orbit.
_DRAG_SLACK = 8.0
# The density's rounding fills its spectrum up to about this part of the largest drag. More nodes would only chase it,
# and twice this leaves long flights in thick air twice as far out.
_DRAG_TAIL = 1e-6
# A first pass drops the terms under this part of the largest in gravity, and places its nodes to this time.
# That errs about as much as taking the forces off the orbit does. Coarser costs a third pass.
_DRAFT_GRAVITY = 5e-6
_DRAFT_TIME_S = 1e-4
# Under a tight budget it also keeps the terms over this many times what a revolution is allowed, for the same reason.
_DRAFT_OVER_ALLOWED = 1e5
# A draft of nearly all the nodes saves less than it costs to change them, and could not be the last pass.
_DRAFT_PART = 0.85
# A panel that needs more samples is halved, since its matrices cost the square of its nodes.
_MOST_SAMPLES = 512
_NARROWEST_RAD = 0.1
# The last terms of a sampled spectrum are aliased, so a degree among them calls for more samples.
_ALIASED_TERMS = 8
# Integrating a term of high degree shrinks it by at least this.
_INTEGRATION_GAIN = 8.0
# The force multiplies elements that vary too, and two revolutions do not cross the roughest ground.
_SPARE_NODES = 2
# The resolution is chosen again after this many revolutions, this fall of the perigee, or this rise of the
# eccentricity. Choosing costs about as much as flying eight revolutions, and 25 km lower the air is
# half as dense again.
_KEPT_REVS = 400.0
_KEPT_FALL_M = 25e3
_KEPT_ECC_RISE = 0.01
# On a coast of fewer revolutions, nodes to spare cost less than choosing. So many resolve the air to its rounding.
_FEW_REVS = 4.0
_AMPLE_FOR_DRAG = 48


class Resolution(NamedTuple):
    """The widest panel, its nodes, and the fewer nodes that density needs."""

    width_rad: float
    nodes: int
    smooth_nodes: int
    #: Those of the first pass in a gravity field, which only has to place the nodes for the second. 0 is all.
    draft_nodes: int = 0
    #: Whether the counts are for nodes that are spread more evenly than Gauss's.
    is_spread: bool = False

    def doubled(self) -> "Resolution":
        return self._replace(nodes=2 * self.nodes)


class _Spectrum:
    """The largest Chebyshev term of each degree among some rows of samples."""

    def __init__(self, samples: Array) -> None:
        count = samples.shape[-1]
        self._sizes = abs(dct(samples, axis=-1)).reshape(-1, count).max(axis=0) / count
        self.largest = self._sizes.max()

    def degree(self, allowed: float) -> int:
        """From which the terms stay below ``allowed``."""
        above = np.nonzero(self._sizes > max(allowed, _ROUNDING * self.largest))[0]
        return int(above[-1]) + 1 if len(above) else 1


def _nodes(degree: int) -> int:
    """Counts are even, so that few rules need building."""
    return 2 * -(-(degree // 2 + _SPARE_NODES) // 2)


def _kicks(
    model: ForceModel, frame: Frame, width_rad: float, count: int, is_spread: bool
) -> tuple[Array, Array, Array | None]:
    """Time, gravity's RTN kicks and drag's, per unit of a panel's coordinate, at ``count`` points of a few panels."""
    # Any time shows the same spectrum, so take one that keeps a jump of the forces out of the samples.
    start_s = min(frame.t_s, model.next_jump_s(frame.t_s, 1.0) - 4.01 * TURN_RAD / frame.motion_rad_s)
    # Nodes are sparsest in the middle of a panel. Forces are sharpest at the perigee, and time at the apogee.
    turns = [0.0, 1.0, 1.5] if abs(frame.ecc) > _NEAR_CIRCULAR else [0.0, 1.0]
    middles_rad = (np.angle(frame.ecc) - np.pi) % TURN_RAD + np.pi + TURN_RAD * np.array(turns)[:, None]
    points = chebyshev.chebpts1(count)
    places, slopes = (spread(points), spread_slope(points)) if is_spread else (points, 1.0)
    angles_rad = (middles_rad + 0.5 * width_rad * places).ravel()
    states, local = frame.states(
        np.repeat(frame.start[:, None], len(angles_rad), axis=1), np.exp(1j * angles_rad)
    )
    forces = model.perturbation(start_s + frame.kepler_span_s(angles_rad), states)
    radii = np.linalg.norm(states[:3], axis=0) / frame.length_m
    dt_s = (0.5 * width_rad * frame.time_s * frame.start[INVERSE_H].real * radii**2).reshape(
        -1, count
    ) * slopes
    gravity_mps2 = forces._replace(drag=None, solar=None).total
    gravity_mps = np.einsum("ijp,jp->ip", local, gravity_mps2).reshape(3, -1, count) * dt_s
    if forces.drag is None:
        return dt_s, gravity_mps, None
    return dt_s, gravity_mps, np.linalg.norm(forces.drag, axis=0).reshape(-1, count) * dt_s


def _samples(model: ForceModel) -> int:
    """More than the degree of any term that matters, over a revolution of a near-circular orbit."""
    degree = model.field.degree if model.field else 2
    return min(_MOST_SAMPLES, 16 * -(-(4 * degree + 56) // 16))


def _ample(model: ForceModel) -> Resolution:
    """For any near-circular orbit and any accuracy."""
    nodes = max(_AMPLE_FOR_DRAG, _samples(model) // 2)
    return Resolution(TURN_RAD, nodes, _AMPLE_FOR_DRAG, is_spread=True)


def _choose(model: ForceModel, frame: Frame, budget: Budget, energy_restored: bool) -> Resolution:
    """Keep each revolution's quadrature errors inside the budget."""
    allowed_mps = budget.revolution_mps
    part_left = energy.part_left(frame) if energy_restored else 1.0
    count, width_rad = _samples(model), TURN_RAD
    while True:
        dt_s, gravity_mps, drag_mps = _kicks(model, frame, width_rad, count, energy_restored)
        time, gravity = _Spectrum(dt_s), _Spectrum(gravity_mps)
        smooth, noise_mps = 0, 0.0
        if drag_mps is not None:
            drag, noise_mps = _Spectrum(drag_mps), DRAG_NOISE * drag_mps.mean()
            smooth = drag.degree(max(_DRAG_SLACK * allowed_mps, _DRAG_TAIL * drag_mps.max()))
        # The force also acts on its own ripples in the orbit. Those products are small but twice as quick.
        ripples = _Spectrum(gravity_mps**2 / frame.speed_mps)
        needed = max(
            smooth,
            gravity.degree(max(allowed_mps, noise_mps) / part_left),
            time.degree(budget.revolution_s),
            ripples.degree(max(budget.random_revolution_mps, noise_mps) / part_left),
            # States between the nodes come from the interpolant, which has half the degree.
            2 * gravity.degree(_INTEGRATION_GAIN * budget.between_nodes_mps),
            2 * time.degree(budget.between_nodes_s),
        )
        if needed < count - _ALIASED_TERMS or width_rad < _NARROWEST_RAD:
            break
        if count < _MOST_SAMPLES:
            count = min(2 * count, _MOST_SAMPLES)
        else:
            width_rad /= 2.0
    nodes, smooth_nodes = max(_FEWEST_NODES, _nodes(needed)), max(_FEWEST_SMOOTH_NODES, _nodes(smooth))
    dropped_mps = min(_DRAFT_GRAVITY * gravity.largest, _DRAFT_OVER_ALLOWED * budget.random_revolution_mps)
    draft = max(smooth, gravity.degree(dropped_mps), 2 * time.degree(_DRAFT_TIME_S))
    draft_nodes = max(_FEWEST_NODES, _nodes(draft))
    saves = energy_restored and draft_nodes <= (1.0 if budget.is_sketch else _DRAFT_PART) * nodes
    return Resolution(width_rad, nodes, smooth_nodes, draft_nodes if saves else 0, energy_restored)


class Resolver:
    """Keeps a resolution for as long as the orbit stays like the one that it was chosen on."""

    def __init__(self, model: ForceModel, *, energy_restored: bool = False, span_s: float = np.inf) -> None:
        self._model, self._energy_restored, self._span_s = model, energy_restored, span_s
        self._chosen_on: Frame | None = None

    def __call__(self, frame: Frame, budget: Budget) -> Resolution:
        is_brief = self._span_s * frame.motion_rad_s < _FEW_REVS * TURN_RAD
        if self._energy_restored and is_brief and abs(frame.ecc) <= _NEAR_CIRCULAR:
            return _ample(self._model)
        if not self._serves(frame):
            self._resolution, self._chosen_on = (
                _choose(self._model, frame, budget, self._energy_restored),
                frame,
            )
        return self._resolution

    def _serves(self, frame: Frame) -> bool:
        old = self._chosen_on
        return (
            old is not None
            and abs(frame.t_s - old.t_s) * frame.motion_rad_s <= _KEPT_REVS * TURN_RAD
            and frame.perigee_m >= old.perigee_m - _KEPT_FALL_M
            and abs(frame.ecc) <= abs(old.ecc) + _KEPT_ECC_RISE
        )
