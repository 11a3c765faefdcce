"""The burns that quick samples are to make, and the stretches of coast between them."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.guidance import Guidance
from rdvopt.planning.in_flight.levers import Levers


class Stretch(NamedTuple):
    """Some samples on one of the plan's coasts, with their effects, from the middle of one burn to the next.

    In a flight's list each ends at a burn, but for the last, which ends at arrival. ``ends_coast`` says that
    the burn is the plan's own.
    """

    coast: int
    samples: Array
    effects: Array
    from_s: Array
    to_s: Array
    ends_coast: bool = False


class Planned(NamedTuple):
    """A burn that some samples are to make, about ``t_s``: the plan's own that ends ``coast``, or a new one on that
    coast with these ``kicks``.

    ``lead_rad`` is how far ahead of the plan each sample expects to be by then.
    """

    t_s: float
    coast: int
    samples: Array
    dv_mps: Array
    turn_rad: Array
    lead_rad: Array
    kicks: Array | None = None

    def only(self, is_kept: Array) -> "Planned":
        kept = is_kept[self.samples]
        samples, dv_mps, turn_rad, lead_rad = (field[kept] for field in self[2:6])
        return Planned(self.t_s, self.coast, samples, dv_mps, turn_rad, lead_rad, self.kicks)

    def follows_orbit(self, levers: Levers) -> bool:
        """Whether it was timed for a place in the orbit."""
        return self.kicks is None and not levers.pinned[self.coast]

    def stretch(self, levers: Levers, effects: Array, from_s: Array) -> Stretch:
        """The one that it ends, given every sample's effect and the time of its last burn."""
        samples, is_own = self.samples, self.kicks is None
        later_rad = self.turn_rad - self.follows_orbit(levers) * self.lead_rad
        middle_s = self.t_s + later_rad / (levers.linear.rate_rad_s[self.coast] if is_own else 1.0)
        return Stretch(self.coast, samples, effects[samples], from_s[samples], middle_s, is_own)

    def effect(self, levers: Levers, dv_mps: Array, turn_rad: Array) -> Array:
        """Beyond the plan's, if it is made with these vectors and at these places."""
        if self.kicks is not None:
            return dv_mps @ self.kicks.T
        return levers.effect(self.coast, dv_mps - levers.path.schedule.dv_mps[self.coast], turn_rad)


def own_burns(levers: Levers, count: int) -> list[Planned]:
    """The plan as it is, for so many samples."""
    path, none = levers.path, np.zeros(count)
    return [
        Planned(float(t_s), burn, np.arange(count), np.tile(dv_mps, (count, 1)), none, none)
        for burn, (t_s, dv_mps) in enumerate(zip(path.t_s, path.schedule.dv_mps, strict=True))
    ]


def corrected_burns(
    guidance: Guidance, unknowns: Array, now_s: float, effects: Array
) -> tuple[list[Planned], list[Stretch]]:
    """The burns of a correction in order, and the flight that samples with these effects expect of them."""
    levers, (change_mps, turn_rad, new_mps) = guidance.levers, guidance.parts(unknowns)
    path, samples, none = levers.path, np.arange(len(effects)), np.zeros(len(effects))
    burns = [
        Planned(float(path.t_s[burn]), burn, samples, path.schedule.dv_mps[burn] + change, turn, none)
        for burn, change, turn in zip(guidance.burns.tolist(), change_mps, turn_rad, strict=True)
    ]
    for t_s, kicks, dv_mps in zip(guidance.slots.t_s.tolist(), guidance.slots.effects, new_mps, strict=True):
        new = Planned(t_s, int(np.searchsorted(path.t_s, t_s)), samples, dv_mps, none, none, kicks)
        burns += [new.only(dv_mps.any(axis=1))] * bool(dv_mps.any())
    planned, stretches, effects, from_s = [], [], effects.copy(), none + now_s
    for burn in sorted(burns, key=lambda burn: burn.t_s):
        if burn.kicks is None:
            burn = burn._replace(lead_rad=levers.lead_rad(burn.coast, effects))
        planned.append(burn)
        stretches.append(burn.stretch(levers, effects, from_s))
        effects[burn.samples] += burn.effect(levers, burn.dv_mps, burn.turn_rad)
        from_s[burn.samples] = stretches[-1].to_s
    return planned, [
        *stretches,
        Stretch(len(path.t_s), samples, effects, from_s, none + levers.model.duration_s),
    ]
