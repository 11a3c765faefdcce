"""The keep-out sphere, on the plan and on the drift after each missed burn.

A *track* is the orbit that the chaser is on before one burn, watched from the burn before it until the free drift
ends. The sphere is not convex, so each close pass of a track is held in the half-space that touches the sphere there.
Most plans clear it by far, and it comes into force only once a flight that arrives has not. An ellipsoid is the
same sphere, about tracks that are squeezed.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import NO_CUTS, Breaches, Constraint, Cuts, Trials, Watch
from rdvopt.planning.constraints.timing import open_windows_s
from rdvopt.planning.flown.safety import approach_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.arcs import unit
from rdvopt.planning.model.linearisation import Firings, Linearisation, Offer
from rdvopt.planning.model.relative import RelativeMotion
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.model.tracks import Layout, Points, Tracks
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class KeepOut(Constraint):
    """The half-spaces touch a sphere of ``radius_m``, and a track outside ``least_m`` is clear. Each burn is a risk,
    and must save ``burn_price_mps`` to stay."""

    keys: ClassVar = {"keep_out": "keep_out_m", "any_cutoff": "any_cutoff", "free_drift": "free_drift_s"}
    is_on_path = True
    limit_m: float
    motion: RelativeMotion | None = None
    radius_m: float = 0.0
    least_m: float = 0.0
    burn_price_mps: float = 0.0

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return cls(limits.keep_out_m) if limits.keep_out_m else None

    @property
    def size_mps(self) -> float:
        """What a radius is worth: the mean motion times it."""
        assert self.motion is not None
        return self.radius_m * self.motion.rate_rad_s

    def depths_mps(self, tracks: Tracks, passes: Points) -> Array:
        return np.maximum(self.least_m - tracks.least_ranges_m(passes), 0.0) * self.size_mps / self.radius_m

    def path_depths_mps(self, model: SecularModel, path: Path) -> Array:
        """How far each track is from being clear."""
        assert self.motion is not None
        tracks = self.motion.tracks(model, path)
        return self.depths_mps(tracks, tracks.passes())

    def watch(self, lin: Linearisation) -> Watch:
        return _HalfSpaces(self, self.motion, lin) if self.motion else Watch(self, lin)

    def with_margin(self, scene: Scene) -> Self:
        """With the radii that leave room for the model's error, as far as the two ends of the flight do."""
        room_m = min(map(scene.problem.limits.squeezed_m, scene.ends_m)) - self.limit_m
        margin_m = max(0.0, min(tuning.SPHERE_MARGIN * self.limit_m + tuning.SPHERE_MARGIN_M, 0.8 * room_m))
        return replace(
            self, radius_m=self.limit_m + margin_m, least_m=self.limit_m + tuning.KEPT_ON_MODEL * margin_m
        )

    def keeping_m(self, part: float) -> float:
        """The range that keeps this part of the margin."""
        return self.limit_m + part * (self.radius_m - self.limit_m)

    def breaches(self, trials: Trials) -> list[Breaches]:
        """A chaser that is too near already is kept out of a smaller sphere."""
        forced = trials.forced_m.T / self.limit_m
        scales, rate_rad_s = (
            np.where(forced < 1.0, tuning.OF_OWN_RANGE * forced, 1.0),
            trials.lin.model.rate_rad_s,
        )
        passes = trials.passes(scales * self.keeping_m(tuning.KEPT_FLOWN))
        return [
            Breaches(rate_rad_s * (radii_m - range_m) * slopes_m.any(axis=1), rate_rad_s * slopes_m, *place)
            for radii_m, (range_m, slopes_m, *place) in zip(scales * self.radius_m, passes, strict=True)
        ]

    def after_arrival(self, scene: Scene, model: SecularModel, path: Path, flown: Trajectory) -> Self:
        wider, flown_m = self.with_margin(scene), approach_of(scene, flown).least_m
        if flown_m >= wider.keeping_m(tuning.KEPT_FLOWN if self.motion else tuning.KEPT_IN_HAND):
            return self
        if self.motion is None:
            motion = RelativeMotion(scene, model, path.cost_mps)
            last_s = open_windows_s(scene.problem.limits.closed_s(model.duration_s), model.duration_s)[-1, 1]
            motion.learn(model, path, flown, until_s=last_s - tuning.CHANGED_REVS * motion.period_s)
            price_mps = tuning.BURN_PRICE * path.cost_mps + tuning.BURN_PRICE_MPS
            price_mps *= (tuning.SHORT_LIST / max(len(path.t_s), tuning.SHORT_LIST)) ** 2
            return replace(wider, motion=motion, burn_price_mps=price_mps)
        self.motion.learn(model, path, flown)
        # Where the samples have not caught what the flight did, as inside a short finite burn, stand further off.
        more_m = 0.0 if self.path_depths_mps(model, path).any() else self.radius_m - flown_m
        return replace(self, radius_m=self.radius_m + more_m, least_m=self.least_m + more_m)


class _HalfSpaces(Watch):
    """After a trial that is clear they move up to it. After any other, more are added."""

    def __init__(self, sphere: KeepOut, motion: RelativeMotion, lin: Linearisation) -> None:
        self._sphere, self._motion, self._lin = sphere, motion, lin
        self._own_tracks, self.cuts = motion.tracks(lin.model, lin.path), NO_CUTS

    def start(self, offer: Offer) -> None:
        """Each slot and each fixed burn has the track before it, which is now one of the path's. It moves with the
        slots from there on. The hold orbit comes last. It cannot move, but the burn that leads to it can turn.
        """
        lin, motion, tracks, self._slots = self._lin, self._motion, self._own_tracks, offer.slots
        path, slots, free = lin.path, offer.slots, lin.path.schedule.free_burns
        fixed = np.setdiff1d(np.arange(len(path.t_s)), free)
        places, self._fixed_mps = np.searchsorted(slots.t_s, path.t_s[fixed]), path.schedule.dv_mps[fixed]
        self._with_fixed = lambda of_slots, of_fixed: np.insert(of_slots, places, of_fixed, axis=0)
        own = np.where(slots.burn < 0, np.searchsorted(path.t_s, slots.t_s), np.append(free, 0)[slots.burn])
        own = np.append(self._with_fixed(own, fixed), len(path.t_s))
        # By track: the first slot from its end on, and the slot that leads to it, if one does.
        self._next = self._with_fixed(np.arange(len(slots.t_s) + 1), places)
        self._leading = np.append(-1, self._with_fixed(np.arange(len(slots.t_s)), -1))
        thrust = motion.thrust(*self._with_fixed(offer.present.edges_s, lin.model.edges_s(path)[fixed]).T)
        watched_s = tracks.layout.spans_s[own]
        spans_s = np.clip(motion.spans_s(thrust), watched_s[:, :1], watched_s[:, 1:])
        if not motion.any_cutoff:
            spans_s[-1, 1] = np.clip(thrust.cutoff_s[-1], *spans_s[-1])
        layout = Layout(motion.grid, spans_s)
        now_m = tracks.rtn_m[tracks.layout.rows(own[layout.track], layout.index)]
        self._now = self._clear = tracks._replace(
            layout=layout, rtn_m=now_m, thrust=thrust, dv_mps=self._by_track(offer.present.dv_mps)
        )
        self._now_effects = _from_each_on(lin.own.effects)[np.searchsorted(free, own)]
        self._slopes_m, firsts = (
            motion.slopes[layout.index],
            np.searchsorted(offer.slot, range(len(slots.t_s))),
        )
        effects = np.add.reduceat(offer.effects, firsts) / np.bincount(offer.slot)[:, None, None]
        self._leading_effects = np.append(effects, 0.0 * effects[:1], axis=0)[self._leading]
        self._leading_mps = offer.present.dv_mps[self._leading]
        self._from_s = np.append(np.minimum.reduceat(offer.edges_s[:, 0], firsts) - 1e-6, np.inf)[self._next]
        self.cuts = self._cuts(self._around(self._now, self._passes(self._now)))

    def check(self, trial: Firings, slack_mps: float) -> float:
        change = (
            _from_each_on(trial.effects)[self._next] - self._now_effects
        ) @ self._lin.linear.to_deviation.T
        moved_m = np.einsum("nxd,nd->nx", self._slopes_m, change[self._now.layout.track])
        tracks = self._now._replace(rtn_m=self._now.rtn_m - moved_m, dv_mps=self._by_track(trial.dv_mps))
        passes, sphere = self._passes(tracks), self._sphere
        depth_mps = float(sphere.depths_mps(tracks, passes).sum())
        if not depth_mps:
            self._clear, self.cuts = tracks, self._cuts(self._around(tracks, passes))
            return 0.0
        # A deep pass is sent back to the side that it came from.
        is_deep = passes.range_m < tuning.DEEP_RADII * sphere.radius_m
        was = self._clear.points(passes.track[is_deep], passes.t_s[is_deep])
        shallow = self._around(tracks, passes.pick(~is_deep & (passes.range_m < sphere.least_m)))
        self.cuts = self.cuts.joined(self._cuts(shallow.joined(was._replace(rtn_m=unit(was.rtn_m)))))
        return depth_mps

    def _by_track(self, dv_mps: Array) -> Array:
        """The slots' vectors in RTN, each with the track that it leads to."""
        rtn_mps = self._lin.turned(dv_mps, self._slots.phase_rad, -1.0)
        return np.vstack([np.zeros(3), self._with_fixed(rtn_mps, self._fixed_mps)])

    def _passes(self, tracks: Tracks) -> Points:
        """No burn changes a track before the first slot, nor is one that stays far away of interest."""
        passes = tracks.passes()
        is_watched = (np.diff(tracks.layout.spans_s)[passes.track, 0] > 0.0) & (self._next[passes.track] > 0)
        return passes.pick(is_watched & (passes.range_m < tuning.NEAR_RADII * self._sphere.radius_m))

    def _around(self, tracks: Tracks, passes: Points) -> Points:
        """At these passes and beside them. A half-space is a point whose place is its outward normal."""
        radius_m, count = self._sphere.radius_m, len(tuning.BESIDE_PASS_S)
        t_s = np.add.outer(passes.t_s, tuning.BESIDE_PASS_S).ravel()
        points = tracks.points(np.repeat(passes.track, count), t_s)
        nearest = passes.pick(np.repeat(np.arange(len(passes.t_s)), count))
        normals = unit(np.where(points.range_m[:, None] < self._sphere.least_m, nearest.rtn_m, points.rtn_m))
        is_beside = (points.t_s != nearest.t_s) & (nearest.range_m < 2.0 * radius_m)
        is_beside &= points.range_m < tuning.NEAR_RADII * radius_m
        return points._replace(rtn_m=normals).pick((t_s == nearest.t_s) | is_beside)

    def _cuts(self, half_spaces: Points) -> Cuts:
        (track, t_s, normals, undone), layout, lin = half_spaces, self._now.layout, self._lin
        outward = self._motion.rate_rad_s * normals
        slopes_m, now_m = (layout.at(samples, track, t_s) for samples in (self._slopes_m, self._now.rtn_m))
        rows = -np.einsum("nx,nxd->nd", outward, slopes_m) @ lin.linear.to_deviation
        constant_mps = np.einsum("nx,nx->n", outward, now_m) - self._sphere.size_mps
        constant_mps -= np.einsum("ns,ns->n", rows, self._now_effects[track])
        by_vector = np.einsum("nx,nxy->ny", outward, self._now.thrust.offsets_s(track, t_s))
        by_vector = lin.turned(by_vector, self._slots.phase_rad[self._leading[track]], 1.0)
        if undone.any():
            before_m = layout.at(self._now.rtn_m, np.maximum(track - 1, 0), t_s)
            of_undone = undone[:, None] * np.einsum("ns,nsx->nx", rows, self._leading_effects[track])
            constant_mps += undone * np.einsum("nx,nx->n", outward, before_m - now_m)
            constant_mps -= np.einsum("nx,nx->n", of_undone, self._leading_mps[track])
            by_vector = by_vector + of_undone
        return Cuts(
            np.column_stack([self._from_s[track], np.full(len(track), np.inf)]),
            constant_mps[:, None] * np.eye(3)[0],
            rows[:, None] * np.eye(3)[0, :, None],
            np.full(len(track), tuning.DEPTH_PRICE),
            self._leading[track],
            np.pad(by_vector, ((0, 0), (1, 0))),
        )


def _from_each_on(values: Array) -> Array:
    """The sums of the rows from each one on, and last that of none."""
    return np.vstack([np.cumsum(values[::-1], axis=0)[::-1], np.zeros(values.shape[1])])
