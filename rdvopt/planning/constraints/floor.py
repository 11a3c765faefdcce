"""The altitude floor. At a given place in the orbit the radius is linear in the burns, and the perigee is a cone.

A few impulses are cut coast by coast, with J2's lift taken as the least at any latitude, so that a coast of a
revolution or more is held by its perigee. Arcs are cut at the lowest point of each part of the flight.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, Values
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.mean import least_short_period_m, osculating_radius_m
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import Polar, polar_from_orbit
from rdvopt.orbits.secular import rates_of
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import NO_CUTS, Constraint, Cuts, Watch, cone_margins
from rdvopt.planning.model.effects import vertex_s
from rdvopt.planning.model.linear import FIRING_ROW, SIZE, slopes_of
from rdvopt.planning.model.linearisation import Firings, Linearisation
from rdvopt.planning.model.secular import PHASE_ROW, Path, SecularModel
from rdvopt.planning.model.timeline import Timeline
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Coast, Trajectory

# A coast is cut at these parts of its length, and at its perigee. The cuts at its ends lie this far inside it.
_ALONG, _INSIDE_S = np.linspace(0.0, 1.0, 5), 1e-4
# Arcs are cut once in each of so many parts of the flight. The slow slopes that find the place have so many samples.
_PARTS, _SLOW_SAMPLES = 8, 40
# The integrator's own points may straddle a perigee by this much, on the most eccentric orbits.
_STRADDLED_M = 30e3
# An outer coast is searched in steps of this, between which a low orbit's perigee hides by metres at most.
_STEP_S = 10.0
# A perigee this far under the floor is under it at any latitude.
_WELL_UNDER_M = 15e3


class _Places(NamedTuple):
    """Those in the orbit that a path has at these times, or the perigees then. Some move with a ``burn``."""

    t_s: Array
    is_perigee: Array
    burn: Array | int = -1


class _Valued(NamedTuple):
    places: _Places
    orbits: Orbit
    values_mps: Array


@dataclass(frozen=True)
class Floor(Constraint):
    """``radius_m`` is held between the first burn and the last. No burn lifts the coasts outside those, so where they
    come under it, the first burn is due by ``first_by_s`` and the last waits until ``last_from_s``.

    A ``pointwise`` floor refuses nothing that can be flown: it is cut as that of arcs is, whatever the burns.
    """

    keys: ClassVar = {"min_altitude": "min_altitude_m"}
    is_on_path = True
    radius_m: float
    first_by_s: float = np.inf
    last_from_s: float = -np.inf
    pointwise: bool = False
    to_arrival: bool = False

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self:
        """It lies under both ends, or a coast beside one could not keep it. The flight judges those.

        But an end whose perigee is well under the limit is flown only until it sinks to that, or since it rose from it.
        Where the aim's phase is free, that is from its apogee, and the last coast is held too.
        """
        limit_m, is_free = EARTH_RADIUS_M + limits.min_altitude_m, not model.goal.has_phase
        first_s = _above_for_s(model, model.start, _to_perigee_rad(model.start), limit_m)
        last_s = _above_for_s(model, model.aim, np.pi if is_free else -_to_perigee_rad(model.aim), limit_m)
        ends = ((model.start, first_s), (model.aim, last_s))
        ends_m = [
            float(model.lowest_m(orbit)) - tuning.HARMONICS_M for orbit, for_s in ends if for_s == np.inf
        ]
        radius_m = min([limit_m, *ends_m])
        return cls(radius_m, first_s, model.duration_s - last_s, to_arrival=is_free and last_s < np.inf)

    def narrow(self, allowance: Allowance) -> Allowance:
        return replace(allowance, first_by_s=self.first_by_s, last_from_s=self.last_from_s)

    def cuts(self, lin: Linearisation, trial: Firings | None = None) -> Cuts:
        points = self._own_points(lin) if trial is None else self._points(lin, trial)
        return self._cuts_at(lin, points) if points else NO_CUTS

    def margins_mps(self, lin: Linearisation) -> Array:
        points = self._own_points(lin)
        return cone_margins(points.values_mps) if points else np.zeros(0)

    @lru_cache(maxsize=1)  # noqa: B019 - a path's margins and its cuts are asked for in a row
    def _own_points(self, lin: Linearisation) -> _Valued | None:
        return self._points(lin, None)

    def watch(self, lin: Linearisation) -> Watch:
        """With cuts where an outer coast may not reach, or a program would drop the burn that ends it."""
        watch, t_s = Watch(self, lin), lin.path.t_s
        due_s = np.array([self.first_by_s + _INSIDE_S, self.last_from_s - _INSIDE_S])
        due_s = due_s[(t_s.min(initial=np.inf) < due_s) & (due_s < t_s.max(initial=0.0))]
        if len(due_s) and lin.is_exact and not self.pointwise:
            watch.cuts = watch.cuts.joined(
                self._cuts_at(lin, self._valued(lin, _Places(due_s, due_s > -np.inf)))
            )
        return watch

    def _points(self, lin: Linearisation, trial: Firings | None) -> _Valued | None:
        if (
            not _mps_per_m(lin.model) * (_least_perigee_m(lin, trial) - self.radius_m)
            < tuning.WATCHED_CUT_MPS
        ):
            return None
        if self.pointwise or not lin.is_exact:
            return self._valued(lin, _Places(self._lowest_points_s(lin, trial), np.zeros(_PARTS, bool)))
        return self._valued(lin, places) if (places := _on_coasts(lin, trial, self.to_arrival)) else None

    def _heights_m(self, lin: Linearisation, orbits: Orbit, polar: Polar) -> Values:
        body = lin.model.body
        if self.pointwise or lin.engine or lin.model.flies_at_once(len(lin.path.t_s)):
            return osculating_radius_m(polar, body) - self.radius_m
        return polar.r_m + least_short_period_m(orbits.a_m, orbits.cos_inc, body) - self.radius_m

    def _valued(self, lin: Linearisation, points: _Places) -> _Valued:
        model = lin.model
        ends, span_s, _ = model.nearer_ends(lin.path.nodes or lin.path, points.t_s)
        orbits = model.true(model.coast(ends, span_s)[0], points.t_s)
        ecc_m = points.is_perigee * orbits.a_m * orbits.ecc
        here_m = self._heights_m(lin, orbits, polar_from_orbit(orbits, model.body.mu_m3_s2))
        first_m = np.where(points.is_perigee, model.lowest_m(orbits) - self.radius_m + abs(ecc_m), here_m)
        return _Valued(points, orbits, _mps_per_m(model) * np.column_stack([first_m, ecc_m.real, ecc_m.imag]))

    def _cuts_at(self, lin: Linearisation, valued: _Valued) -> Cuts:
        (points, orbits, values_mps), mps_per_m = valued, _mps_per_m(lin.model)
        slopes_m = slopes_of(lambda orbit: polar_from_orbit(orbit, lin.model.body.mu_m3_s2).r_m, orbits)[1]
        by_angle_m = slopes_m[:, PHASE_ROW] * ~points.is_perigee
        slopes_m[:, FIRING_ROW] -= by_angle_m
        of_perigee_m = np.eye(3, SIZE) * np.stack([orbits.perigee_m, orbits.a_m, orbits.a_m], 1)[..., None]
        rows_m = np.where(points.is_perigee[:, None, None], of_perigee_m, np.eye(3, 1) * slopes_m[:, None])
        cuts = Cuts.at(lin, points.t_s, values_mps, mps_per_m * rows_m @ lin.linear.at(points.t_s)[1])
        is_free = np.equal(points.burn, lin.path.schedule.free_burns[:, None])
        cuts.by_burn[:, 0] = mps_per_m * by_angle_m * is_free.any(axis=0)
        return cuts._replace(burn=cuts.burn + np.arange(len(is_free)) @ is_free)

    def _lowest_points_s(self, lin: Linearisation, trial: Firings | None) -> Array:
        t_s, true, polar = lin.timeline.t_s, lin.timeline.true, lin.timeline.polar
        heights_m = self._heights_m(lin, true, polar)
        if trial is not None:
            slow = lin.linear.at(np.linspace(0.0, t_s[-1], _SLOW_SAMPLES))[1][:, :3]
            part, at = np.modf(t_s / t_s[-1] * (_SLOW_SAMPLES - 1.000001))
            to_shape = slow[at.astype(int)] + part[:, None, None] * np.diff(slow, axis=0)[at.astype(int)]
            size, ex, ey = np.einsum("nis,ns->in", to_shape, trial.until(t_s) - lin.own.until(t_s))
            heights_m += polar.r_m * size - true.a_m * ((ex - 1j * ey) * np.exp(1j * polar.angle_rad)).real
        parts = np.array_split(np.arange(1, len(t_s) - 1), _PARTS)
        at = np.array([part[heights_m[part].argmin()] for part in parts])
        return vertex_s(t_s, -heights_m, at)

    def raised(self, model: SecularModel, path: Path, too_low_m: float) -> Self:
        """After a flight of this path that came so far under the limit, between its burns."""
        lowest_m = lowest_radii_m(model, path).min(initial=np.inf)
        if model.flies_at_once(len(path.t_s)):
            timeline = Timeline(model, path)
            is_steered = (path.t_s[0] <= timeline.t_s) & (timeline.t_s <= path.t_s[-1])
            radii_m = osculating_radius_m(timeline.polar, model.body)[is_steered]
            lowest_m = max(self.radius_m, radii_m.min() if len(radii_m) else 0.0)
        radius_m = lowest_m + too_low_m + tuning.FLOOR_SPARE_M
        return replace(self, radius_m=radius_m) if np.isfinite(radius_m) else self

    def with_shorter_outer_coasts(self, flown: Trajectory, limit_m: float, spare_m: float) -> Self:
        first_s, last_s = (_times_under_s(flown.coasts[at], limit_m) for at in (0, -1))
        return replace(
            self,
            radius_m=max(self.radius_m, limit_m + spare_m),
            first_by_s=min(self.first_by_s, first_s.min(initial=np.inf) - _STEP_S),
            last_from_s=max(self.last_from_s, last_s.max(initial=-np.inf) + _STEP_S),
        )


def _mps_per_m(model: SecularModel) -> float:
    """A burn moves the far side of the orbit by at most four times its size, over the mean motion."""
    return 0.25 * model.rate_rad_s


def _to_perigee_rad(orbit: Orbit) -> Values:
    return (np.angle(orbit.ecc) - orbit.phase_rad) % TURN_RAD


def _above_for_s(model: SecularModel, orbit: Orbit, to_perigee_rad: float, limit_m: float) -> float:
    """How long a craft this far from its perigee stays above the limit. For ever, unless that is well under it."""
    ecc, lowest_m = abs(orbit.ecc), model.lowest_m(orbit) - tuning.HARMONICS_M
    cosine = 1.0 - (limit_m - lowest_m) / (orbit.a_m * ecc + 1e-30)
    if lowest_m > limit_m - _WELL_UNDER_M or cosine <= -1.0:
        return np.inf
    above_rad = to_perigee_rad % TURN_RAD - np.arccos(cosine) + ecc * np.sqrt(1.0 - cosine**2)
    return float(max(above_rad / rates_of(orbit, model.body).phase_rad_s, _STEP_S))


def _least_perigee_m(lin: Linearisation, trial: Firings | None) -> float:
    """Roughly, and at little cost: most trials are nowhere near the floor."""
    path = lin.path.nodes or lin.path
    own_m = min(path.starts.perigee_m.min(), path.ends.perigee_m.min())
    if trial is None:
        return own_m
    if not lin.is_exact:
        in_plane_mps = np.linalg.norm(np.vstack([lin.own.dv_mps, trial.dv_mps])[:, :2], axis=1).sum()
        return own_m - in_plane_mps / _mps_per_m(lin.model)
    t_s = np.append(path.t_s, trial.edges_s[:, 1]) + _INSIDE_S
    coast = np.searchsorted(np.sort(path.t_s), t_s)
    size, ex, ey = np.einsum(
        "cis,cs->ic", lin.linear.to_end[coast, :3], trial.until(t_s) - lin.own.until(t_s)
    )
    ends = path.ends.pick(coast)
    return (ends.a_m * (1.0 + size) * (1.0 - abs(ends.ecc + ex + 1j * ey))).min()


def _on_coasts(lin: Linearisation, trial: Firings | None, to_arrival: bool) -> _Places | None:
    """The same number for each coast between two burns, or from the last to the arrival."""
    model, burns_s = lin.model, lin.path.t_s
    orbits = lin.path.starts.pick(slice(1, None if to_arrival else -1))
    if trial is not None:
        sizes_mps = np.linalg.norm(trial.dv_mps, axis=1)
        burns_s = np.sort(trial.edges_s[sizes_mps > tuning.NEGLIGIBLE * sizes_mps.sum(), 0])
    burns_s = np.append(burns_s, [model.duration_s] * to_arrival)
    if len(burns_s) < 2:
        return None
    from_s, span_s = burns_s[:-1, None] + _INSIDE_S, np.diff(burns_s)[:, None] - 2.0 * _INSIDE_S
    if trial is not None:
        orbits, transitions = lin.linear.at(from_s[:, 0])
        made = trial.until(from_s[:, 0]) - lin.own.until(from_s[:, 0])
        _, ex, ey, *_ = np.einsum("cis,cs->ic", transitions, made)
        orbits = orbits._replace(ecc=orbits.ecc + ex + 1j * ey)
    swept_rad = rates_of(orbits, model.body).phase_rad_s[:, None] * span_s
    passed = _to_perigee_rad(model.true(orbits, from_s[:, 0]))[:, None] / swept_rad
    parts = np.hstack([_ALONG + 0.0 * passed, np.where(abs(passed - 0.5) < 0.5, passed, 0.5)])
    # On a long coast the ends lie beyond the reach of a burn's move, so that none slips past its cut.
    inside = np.where(swept_rad >= TURN_RAD, 1.04 * tuning.TRUST_RAD / swept_rad, 0.0)
    # The path's own perigee is lowest at one end. A program could dive between the two.
    parts = np.where((inside > 0.0) & (trial is None), parts.round(), parts)
    burn = np.where(parts % 1.0 == 0.0, np.arange(len(parts))[:, None] + parts, -1)
    t_s = from_s + span_s * np.clip(parts, inside, 1.0 - inside)
    return _Places(t_s.ravel(), np.repeat(inside > 0.0, parts.shape[1]), burn.ravel())


def lowest_radii_m(model: SecularModel, path: Path) -> Array:
    """Of each coast between two burns. A perigee counts only if the coast passes it."""
    inner = slice(1, -1)
    ends = model.true(path.starts.pick(inner), path.t_s[:-1]), model.true(path.ends.pick(inner), path.t_s[1:])
    is_passed = _to_perigee_rad(ends[0]) < np.diff(path.schedule.phase_rad)
    above_m = [~is_passed * (polar_from_orbit(end, model.body.mu_m3_s2).r_m - end.perigee_m) for end in ends]
    return np.min([model.lowest_m(end) + by_m for end, by_m in zip(ends, above_m, strict=True)], axis=0)


def depth_m(flown: Trajectory, limit_m: float) -> float:
    """How far under this radius a flight comes, from the first ignition to the last cut-off."""
    near = (coast for coast in flown.arcs[1:-1] if coast.sample_r_m.min() < limit_m + _STRADDLED_M)
    return limit_m - min((coast.min_radius_m() for coast in near), default=np.inf)


def _times_under_s(coast: Coast, limit_m: float) -> Array:
    if coast.min_radius_m() >= limit_m:
        return np.zeros(0)
    t_s = np.arange(coast.start_s, coast.end_s, _STEP_S)
    return t_s[np.linalg.norm(coast.states(t_s)[:3], axis=0) < limit_m + tuning.FLOOR_SPARE_M]
