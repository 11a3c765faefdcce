"""A window that holds burns. Its nodes stand at given times, so its panels end exactly at every switch."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rdvopt.forces.model import ForceModel, Perturbation
from rdvopt.orbits import attitude
from rdvopt.orbits.arrays import Array, dot
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.dense import PanelsOutput
from rdvopt.propagation.frame import CLOCK, ECC, INVERSE_H, QA, QB, Frame
from rdvopt.propagation.panel import Panel, panel
from rdvopt.propagation.passes import Passes
from rdvopt.propagation.pieces import Piece
from rdvopt.propagation.reentry import check_reentry
from rdvopt.propagation.resolution import Resolution
from rdvopt.propagation.window import Window


class Span(NamedTuple):
    """One panel: a part of a piece, and the impulse just before it, if there is one."""

    start_s: float
    end_s: float
    piece: Piece
    impulse: Impulse | None


class _Vectors:
    """One vector a column, each held in RTN or in GCRF. A column without a burn has zeros."""

    def __init__(self, frame: Frame, burns: Sequence[Impulse | None]) -> None:
        self._rtn, gcrf = np.zeros((2, 3, len(burns)))
        for column, burn in enumerate(burns):
            if burn is not None:
                (self._rtn if burn.frame == "RTN" else gcrf)[:, column] = burn.vector_mps
        self._inertial = frame.axes @ gcrf
        self.any_inertial = bool(gcrf.any())
        self.sizes = np.linalg.norm(self._rtn + gcrf, axis=0)

    def in_rtn(self, elements: Array, direction: Array) -> Array:
        """At elements of shape ``(4, points, columns)``."""
        if not self.any_inertial:
            return self._rtn[:, None]
        local = attitude.local_axes(elements[QA], elements[QB], direction)
        return self._rtn[:, None] + np.einsum("ijnp,jp->inp", local, self._inertial)


class TimeWindow(Window):
    def __init__(self, frame: Frame, rule: Panel, spans: Sequence[Span]) -> None:
        self.edges_s = np.array([frame.t_s, *(span.end_s for span in spans)])
        halves_s = 0.5 * np.diff(self.edges_s)
        inside_s = halves_s * (rule.points[:, None] + 1.0)
        self._t_s = self.edges_s[:-1] + inside_s
        self._t_s[-1] = self.edges_s[1:]
        self._halves = np.repeat(halves_s[None] / frame.time_s, rule.count + 1, axis=0)
        angles_rad = frame.kepler_angle_rad(self._t_s - frame.t_s)
        super().__init__(frame, rule, angles_rad)
        self.elements[CLOCK].imag = angles_rad

        masses, flows_per_s, thrusts_mps2 = np.array(
            [
                (span.piece.mass_at(span.start_s), span.piece.flow_per_s, span.piece.thrust_mps2)
                for span in spans
            ]
        ).T
        self._inverse_mass = 1.0 / (masses - flows_per_s * inside_s)
        self._burns = _Vectors(frame, [span.piece.burn for span in spans])
        sizes_mps = np.where(thrusts_mps2 > 0.0, self._burns.sizes, 1.0)
        self._acceleration_per_dv = thrusts_mps2 / (sizes_mps * frame.acceleration_mps2) * self._inverse_mass
        self._impulses = _Vectors(frame, [span.impulse for span in spans[1:]])

    def times_s(self) -> Array:
        return self._t_s

    def steps(self, radian_time: Array) -> tuple[Array, Array]:
        return self._halves, self._halves / radian_time

    def hold(self, forces: Perturbation, local: Array) -> None:
        super().hold(forces.lighter(self._inverse_mass.ravel()), local)

    def sweep_m(self, budget: Budget) -> float:
        """An error in θ swings with the orbit, so the panel's end where it changed most is watched too."""
        before = self.elements[:, -1].copy()
        thrust = self._acceleration_per_dv * self._burns.in_rtn(self.elements, self.direction)
        self.integrate(self.rates(thrust if self.held is None else thrust + self.held), self._jumps())
        self.integrate_clock()
        angles_rad = self.elements[CLOCK].imag
        self.direction.real, self.direction.imag = np.cos(angles_rad), np.sin(angles_rad)
        self.back = self.direction.conjugate()
        worst = int(abs(angles_rad[-1] - before[CLOCK].imag).argmax())
        return max(budget.between_m(before[:, at], self.elements[:, -1, at]) for at in (-1, worst))

    def _jumps(self) -> Array | None:
        """What the impulses add to the elements at the ends of the panels before them."""
        if not self._impulses.sizes.any():
            return None
        ends, direction = self.elements[:, -1:, :-1], self.direction[-1:, :-1]
        radial, transverse, normal = self._impulses.in_rtn(ends, direction) / self.frame.speed_mps
        inverse_h = ends[INVERSE_H].real
        speed = inverse_h + (ends[ECC] * direction.conjugate()).real
        new_speed = np.hypot(speed + transverse, normal)
        d_inverse_h = inverse_h * (speed / new_speed - 1.0)
        d_ecc = (new_speed - speed - d_inverse_h - 1j * radial) * direction
        qa, qb = attitude.tilt(ends[QA], ends[QB], np.arctan2(normal, speed + transverse) * direction)
        return np.concatenate([d_inverse_h, d_ecc, qa - ends[QA], qb - ends[QB]])

    def states(self) -> Array:
        """In GCRF, of shape ``(6, points, panels)``."""
        elements = self.elements.reshape(4, -1).copy()
        elements[QA:] /= np.linalg.norm(elements[QA:], axis=0)
        return self.frame.states(elements, self.direction.ravel())[0].reshape(6, *self.direction.shape)


class _Finer:
    """A window's pieces on twice the nodes, solved once for all of them."""

    def __init__(self, solve: partial[list[PanelsOutput]]) -> None:
        self._solve = solve

    @cached_property
    def _outputs(self) -> list[PanelsOutput]:
        return self._solve()

    def piece(self, index: int) -> PanelsOutput:
        return self._outputs[index]


def solve_spans(
    model: ForceModel, frame: Frame, spans: Sequence[Span], resolution: Resolution, budget: Budget
) -> list[PanelsOutput]:
    """Solve one window, and cut it into its pieces."""
    window = TimeWindow(frame, panel(resolution.nodes), spans)
    with np.errstate(all="ignore"):
        Passes(model, window, resolution, budget).run()
    states, t_s = window.states(), window.times_s()
    r_m = np.sqrt(dot(states, states))
    check_reentry(t_s.T, r_m.T)
    finer = _Finer(partial(solve_spans, model, frame, spans, resolution.doubled(), budget))
    outputs, first = [], 0
    for index, (_, of_piece) in enumerate(groupby(spans, key=lambda span: span.piece.start_s)):
        last = first + len(list(of_piece))
        part, edges_s = np.s_[..., first:last], window.edges_s[first : last + 1]
        outputs.append(
            PanelsOutput(
                edges_s, window.rule, states[part], t_s[part], r_m[part], partial(finer.piece, index)
            )
        )
        first = last
    return outputs
