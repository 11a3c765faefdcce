"""Flying all the burns of a schedule at once.

A finite burn becomes small impulses at the nodes of a quadrature. What each impulse and each coast does depends
only weakly on the orbit that it meets. So all are evaluated on the last round's orbits and summed up again, until
nothing changes.
"""

from typing import NamedTuple, Protocol

import numpy as np

from rdvopt.orbits.anomalies import true_from_mean
from rdvopt.orbits.arrays import Array, Values, counted
from rdvopt.orbits.attitude import local_axes
from rdvopt.orbits.body import Body
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.model.path import Drift, Path, Schedule
from rdvopt.propagation.burn import Engine

# Two Gauss nodes on a panel this wide give a burn's effect to 3e-4. The offset learns the rest; wider panels are
# quicker, and cost the closing loop more flights.
_PANEL_RAD = np.pi / 3
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3.0)
# The rounds stop when the times move by less than this, in which a low craft flies a millimetre.
_SETTLED_S = 1e-7
_MOST_ROUNDS = 30


class Dynamics(Protocol):
    """What this asks of the secular model."""

    @property
    def body(self) -> Body: ...
    @property
    def start(self) -> Orbit: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def step_s(self) -> float: ...
    @property
    def engine(self) -> Engine | None: ...
    def drift(self, orbit: Orbit, span: Values, by_phase: bool = False) -> Drift: ...
    def burn(self, orbit: Orbit, t_s: Values, dv_rtn_mps: Array) -> Orbit: ...
    def deviation(self, final: Orbit, goal_rad: float) -> Array: ...


class _Nodes(NamedTuple):
    """Each node's burn, its time from that burn's middle, and its part of the burn's Δv, in the order flown."""

    burn: Array
    after_s: Array
    share: Array


def _nodes(model: Dynamics, schedule: Schedule, durations_s: Array, rate_rad_s: float) -> _Nodes:
    """Panels are laid outward from each middle, so that they change smoothly with the burn's length.

    Empty nodes mark the middles, and cut long coasts into single steps of decay.
    """
    count, panel_s = len(durations_s), _PANEL_RAD / rate_rad_s
    halves_s = np.minimum(0.5 * np.nan_to_num(durations_s), model.duration_s)
    burn, panel = counted(np.ceil(halves_s / panel_s).astype(int))
    widths_s = np.minimum(halves_s[burn] - panel * panel_s, panel_s)
    after_s = np.outer([-1.0, 1.0], (panel * panel_s)[:, None] + widths_s[:, None] * _GAUSS).ravel()
    burn, share = (np.tile(np.repeat(values, len(_GAUSS)), 2) for values in (burn, widths_s))
    if model.engine:
        middle_kg = model.engine.mass_kg - model.engine.flow_kg_s * (np.cumsum(durations_s) - halves_s)
        share = share / (middle_kg[burn] - model.engine.flow_kg_s * after_s)
        share /= np.bincount(burn, share, count)[burn]
    step_s = 0.9 * model.step_s
    gaps_s = np.diff(schedule.phase_rad, prepend=model.start.phase_rad) / rate_rad_s
    gaps_s = np.clip(np.nan_to_num(gaps_s - halves_s - np.append(0.0, halves_s[:-1])), 0.0, model.duration_s)
    led_to, step = counted((gaps_s // step_s).astype(int))
    nodes = _Nodes(
        np.concatenate([np.arange(count), burn, led_to]),
        np.concatenate([np.zeros(count), after_s, -halves_s[led_to] - step_s * (step + 1)]),
        np.concatenate([halves_s == 0.0, share, np.zeros(len(step))]),
    )
    order = np.lexsort((nodes.after_s, nodes.burn))
    return _Nodes(*(field[order] for field in nodes))


def _product(qa: Values, qb: Values, by_qa: Values, by_qb: Values) -> tuple[Values, Values]:
    """The attitude turned on its own axes."""
    return qa * by_qa - qb * by_qb.conjugate(), qb * by_qa.conjugate() + qa * by_qb


def _summed(start: Orbit, coasts: Drift, left_m: Array, before: Orbit, after: Orbit) -> Orbit:
    """The orbits after each node, from what each coast and each node does.

    The node's drift turns the attitude from the left and a burn from the right, so the two never mix. The size
    is summed as a speed, which Δv changes evenly: in metres, a long descent would first come out under zero.
    """
    speeds = start.a_m**-0.5 + np.cumsum(1.0 / np.sqrt(after.a_m) - 1.0 / np.sqrt(left_m))
    qa, qb = _product(before.qa.conjugate(), -before.qb, after.qa, after.qb)
    twist = qa.conjugate() / qa
    factor = np.cumprod(coasts.ecc_factor * twist)
    stride = 1
    while stride < len(qa):
        qa[stride:], qb[stride:] = _product(qa[:-stride], qb[:-stride], qa[stride:], qb[stride:])
        stride *= 2
    qa, qb = _product(start.qa, start.qb, qa, qb)
    half_turn = np.exp(0.5j * np.cumsum(coasts.node_rad)) / np.hypot(abs(qa), abs(qb))
    return Orbit(
        1.0 / (speeds * speeds),
        factor * (start.ecc + np.cumsum((after.ecc - twist * before.ecc) / factor)),
        after.phase_rad,
        qa * half_turn,
        qb * half_turn,
    )


def _joined(*parts: Orbit) -> Orbit:
    return Orbit(*(np.hstack(fields) for fields in zip(*parts, strict=True)))


def _held_in_space(vectors_mps: Array, before: Orbit, middle: Array) -> Array:
    """The RTN frame turns under a direction that is held in space."""
    axes = local_axes(before.qa, before.qb, np.exp(1j * true_from_mean(before.phase_rad, before.ecc)))
    return np.einsum("ixn,xn->in", axes, np.einsum("ixn,in->xn", axes[..., middle], vectors_mps))


def fly_at_once(model: Dynamics, schedule: Schedule, durations_s: Array) -> Path:
    rate_rad_s = float(rates_of(model.start, model.body).phase_rad_s)
    nodes = _nodes(model, schedule, durations_s, rate_rad_s)
    middles = np.nonzero(nodes.after_s == 0.0)[0]
    middle = middles[nodes.burn]
    held_mps = vectors_mps = schedule.dv_mps[nodes.burn].T * nodes.share
    phase_rad = schedule.phase_rad[nodes.burn] + rate_rad_s * nodes.after_s
    starts = Orbit(*(np.full(len(middle) + 1, field) for field in model.start))
    starts.phase_rad[1:] = phase_rad
    t_s = np.zeros(len(middle))
    for _ in range(_MOST_ROUNDS):
        left = starts.pick(slice(-1))
        coasts = model.drift(left, phase_rad - left.phase_rad, by_phase=True)
        last_s, t_s = t_s, np.cumsum(coasts.span_s)
        # The middles are fired by phase, and the other nodes by their time from those.
        late_s = t_s - t_s[middle] - nodes.after_s
        t_s = t_s - late_s
        phase_rad = phase_rad - late_s * rates_of(left, model.body).phase_rad_s
        before = coasts.applied_to(left)._replace(phase_rad=phase_rad)
        if model.engine and model.engine.steering == "GCRF":
            vectors_mps = _held_in_space(held_mps, before, middle)
        after = model.burn(before, t_s, vectors_mps)
        starts = _joined(model.start, _summed(model.start, coasts, left.a_m, before, after))
        if not abs(t_s - last_s).max() > _SETTLED_S * max(1.0, model.duration_s / 1e6):
            break
    last = starts.pick(-1)
    final = model.drift(last, model.duration_s - t_s[-1]).applied_to(last)
    deviation = model.deviation(final, schedule.goal_rad)
    of_nodes = Schedule(phase_rad, vectors_mps.T, schedule.goal_rad)
    fine = Path(of_nodes, t_s, starts, _joined(before, final), deviation)
    return _burn_by_burn(model, schedule, fine, nodes, middles)


def _burn_by_burn(model: Dynamics, schedule: Schedule, fine: Path, nodes: _Nodes, middles: Array) -> Path:
    firing = np.nonzero((nodes.share > 0.0) | (nodes.after_s == 0.0))[0]
    burns = np.arange(len(middles))
    first = firing[np.searchsorted(nodes.burn[firing], burns)]
    last = firing[np.searchsorted(nodes.burn[firing], burns, side="right") - 1]
    lit, cut = fine.ends.pick(first), fine.starts.pick(last + 1)
    ends = model.drift(lit, -nodes.after_s[first]).applied_to(lit)
    starts = model.drift(cut, -nodes.after_s[last]).applied_to(cut)
    orbits = _joined(model.start, starts), _joined(ends, fine.ends.pick(-1))
    return Path(schedule, fine.t_s[middles], *orbits, fine.deviation, fine)
