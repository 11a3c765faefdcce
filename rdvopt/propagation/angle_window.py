"""A window of a long coast. Its nodes stand at given angles, which takes the fewest nodes and passes."""

import numpy as np

from rdvopt.orbits.arrays import Array, Values
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.drift import J2Drift
from rdvopt.propagation.frame import CLOCK, INVERSE_H, QA, Frame
from rdvopt.propagation.panel import Panel, onto_points, panel, spread_panel
from rdvopt.propagation.resolution import Resolution
from rdvopt.propagation.window import TooLongError, Window

# Moving a stop may widen a panel by this factor before its nodes are too few.
_MOST_WIDENING = 1.01
# Moved nodes take their elements from the old polynomial, which saves a sweep, while they lie outside it by under
# this over the square of the nodes. That magnifies its error tenfold at most.
_EXTRAPOLATION = 8.0


class AngleWindow(Window):
    """``stops_s`` holds the times at which panels must end, by their column. If it has any, the last panel is one."""

    def __init__(
        self, frame: Frame, resolution: Resolution, widths_rad: Array, stops_s: dict[int, float]
    ) -> None:
        self._rule_of = spread_panel if resolution.is_spread else panel
        rule = self._rule_of(resolution.draft_nodes or resolution.nodes)
        self.widths_rad = widths_rad
        self.starts_rad = np.cumsum(widths_rad) - widths_rad
        self._stops_s, self._widest_rad = stops_s, _MOST_WIDENING * resolution.width_rad
        super().__init__(frame, rule, self._angles_rad(rule))
        self.elements[:] = J2Drift(frame).elements(self.starts_rad + 0.5 * widths_rad)[:, None]
        # Sweeps gain much and little by turns. The little is about the angle by which J2 turns the orbit.
        self.least_ratio = 0.05 + 1.2 * frame.oblateness * abs(widths_rad.sum())

    def _angles_rad(self, rule: Panel) -> Array:
        return self.starts_rad + 0.5 * self.widths_rad * (rule.points[:, None] + 1.0)

    def _lay_nodes(self, rule: Panel, angles_rad: Array, elements: Array) -> None:
        super()._lay_nodes(rule, angles_rad, elements)
        self._half_widths = np.repeat(0.5 * self.widths_rad[None], rule.count + 1, axis=0)

    def change_nodes(self, count: int) -> None:
        """Go on from the same solution on another rule. The held forces are dropped."""
        if count != self.rule.count:
            elements = (onto_points(self.rule.count, count) @ self.elements.view(float)).view(complex)
            rule = self._rule_of(count)
            self._lay_nodes(rule, self._angles_rad(rule), elements)

    def times_s(self) -> Array:
        return self.frame.times_s(self.elements)

    def steps(self, radian_time: Array) -> tuple[Array, Array]:
        dt = self._half_widths * radian_time
        return dt, dt

    def _sweep(self) -> None:
        rates = self.rates(self.held)
        self._end_rates = rates[:, -1, -1] / self._half_widths[-1, -1]
        self.integrate(rates)

    def sweep_m(self, budget: Budget) -> float:
        """No rate depends on the time, so its change is not counted, and it is settled afterwards."""
        before = self.elements[:, -1, -1].copy()
        self._sweep()
        before.imag[CLOCK] = self.elements[CLOCK, -1, -1].imag
        return budget.between_m(before, self.elements[:, -1, -1])

    def settle(self) -> None:
        self.integrate_clock()

    def normalise(self) -> None:
        """Bring the attitude back to unit length, from which unfinished sweeps leave it."""
        qa, qb = quaternions = self.elements[QA:]
        quaternions *= 1.5 - 0.5 * (qa * qa.conjugate() + qb * qb.conjugate()).real

    def meet_stops(self, lag: float = 0.0) -> None:
        """The clock is first stretched by the part ``lag``, which the sweeps so far know nothing of."""
        self.elements[CLOCK].imag *= 1.0 + lag
        if not self._stops_s:
            return
        columns, stops_s = np.array(list(self._stops_s)), np.array(list(self._stops_s.values()))
        shifts_rad = np.zeros(len(self.widths_rad) + 1)
        shifts_rad[columns + 1] = self._angle_to_rad(stops_s, columns)
        moved = np.flatnonzero((shifts_rad[:-1] != 0.0) | (shifts_rad[1:] != 0.0))
        shifts_rad, widening_rad = shifts_rad[moved], shifts_rad[moved + 1] - shifts_rad[moved]
        shifts, stretches = 2.0 * shifts_rad / self.widths_rad[moved], widening_rad / self.widths_rad[moved]
        self._move_panels(moved, shifts_rad, widening_rad)
        forward_rad = self.widths_rad * np.sign(stops_s[-1] - self.frame.t_s)
        if not ((forward_rad > 0.0) & (forward_rad < self._widest_rad)).all():
            raise TooLongError
        if (abs(shifts) + 2.0 * abs(stretches)).max(initial=0.0) > _EXTRAPOLATION / self.rule.count**2:
            self._sweep()
            self.settle()
            self.elements[CLOCK].imag *= 1.0 + lag
            return
        points = self.rule.points
        x = points + shifts[:, None] + stretches[:, None] * (points + 1.0)
        onto = self.rule.interpolation(x.ravel()).reshape(len(moved), len(points), len(points))
        by_panel = np.ascontiguousarray(self.elements[:, :, moved].T)
        self.elements[:, :, moved] = (onto @ by_panel.view(float)).view(complex).T

    def overrun_s(self) -> float:
        return self.end_s - self.frame.times_s(self.elements[:, -1, -1])

    @property
    def end_s(self) -> float:
        if self._stops_s:
            return self._stops_s[len(self.widths_rad) - 1]
        return float(self.frame.times_s(self.elements[:, -1, -1]))

    def _angle_to_rad(self, t_s: Values, column: int | Array = -1) -> Values:
        """How far panels' ends must move to fall at these times."""
        end, frame = self.elements[:, -1, column], self.frame
        radius = frame.radii_m(end, self.direction[-1, column]) / frame.length_m
        return (t_s - frame.times_s(end)) / (frame.time_s * radius**2 * end[INVERSE_H].real)

    def _move_panels(self, columns: Array, shifts_rad: Array, widening_rad: Array) -> None:
        self.starts_rad[columns] += shifts_rad
        self.widths_rad[columns] += widening_rad
        self._half_widths[:, columns] = halves_rad = 0.5 * self.widths_rad[columns]
        direction = np.exp(1j * (self.starts_rad[columns] + halves_rad * (self.rule.points[:, None] + 1.0)))
        self.direction[:, columns], self.back[:, columns] = direction, direction.conjugate()

    def final(self) -> Array:
        """The state at ``end_s``, which one Euler step joins to the last panel's end."""
        angle_rad = self._angle_to_rad(self.end_s)
        elements = self.elements[:, -1, -1] + angle_rad * self._end_rates
        return self.frame.state(elements, self.starts_rad[-1] + self.widths_rad[-1] + angle_rad)
