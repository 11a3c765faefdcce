"""One sample's true flight, under the full forces and with its errors, as it is told what to burn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.errors import Draws, Thrusters, days_of, navigation_sigmas
from rdvopt.planning.problem import Craft, Errors, Problem
from rdvopt.propagation.burn import Burn, Impulse
from rdvopt.propagation.flight import fly
from rdvopt.propagation.trajectory import Trajectory


class Truth:
    """``problem`` has both craft at its epoch, ``own`` are its plan's burns, and ``draws`` are one sample's."""

    def __init__(self, problem: Problem, own: Sequence[Burn], errors: Errors, draws: Draws) -> None:
        density_days = tuple(zip(days_of(problem)[0].tolist(), draws.density.tolist(), strict=True))
        chaser, target = problem.chaser, problem.target
        problem = replace(
            problem,
            chaser=replace(chaser, state=chaser.state + draws.initial[0]),
            target=target and replace(target, state=target.state + draws.initial[1]),
            forces=replace(problem.forces, density_days=density_days),
        )
        self.scene = Scene(problem)
        self._errors, self._draws = errors, draws
        self.thrusters = Thrusters(problem, own, errors, Draws(*(field[None] for field in draws)))
        self._target = self.scene.target_path(problem.duration_s).refined() if target else None
        # A flight for each burn, from the end of the one before.
        self._legs: list[Trajectory] = []

    @property
    def cut_off_s(self) -> float:
        """When the last burn ended, or else the epoch."""
        return self._legs[-1].coasts[-1].end_s if self._legs else 0.0

    def _fly_on(self, end_s: float, impulse: Impulse | None = None) -> Trajectory:
        """A finite burn keeps its length, so the error of its size is one of thrust."""
        problem, spent_mps = self.scene.problem, sum(leg.burns[0].dv_mps for leg in self._legs)
        model, engine = (
            self.scene.forces_on(problem.chaser),
            problem.engine and problem.engine.after(spent_mps),
        )
        if engine and problem.engine:
            model = model.lighter(problem.engine.mass_kg / engine.mass_kg)
        if engine and impulse and impulse.duration_s:
            needed_s = engine.duration_s(np.linalg.norm(impulse.vector_mps))
            engine = replace(engine, thrust_n=engine.thrust_n * needed_s / impulse.duration_s)
        state = self._legs[-1].final if self._legs else problem.chaser.state
        impulses, accuracy_m = [impulse] if impulse else [], self.scene.accuracy_m
        return fly(
            model, state, self.cut_off_s, end_s, impulses, engine=engine, accuracy_m=accuracy_m,
            flight_s=problem.duration_s, name="chaser",
        )  # fmt: skip

    def fire(self, burn: Burn) -> bool:
        """Make a planned burn, at its time and in RTN, with its error. False if it is missed."""
        dv_mps = self.thrusters.fire(np.array([0]), np.array([burn.t_s]), burn.dv_rtn_mps[None])[0]
        if not dv_mps.any():
            return False
        impulse = Impulse(burn.t_s, dv_mps, "RTN", burn.duration_s)
        if burn.duration_s and burn.held == "GCRF":
            middle = self._fly_on(burn.t_s).final
            impulse = replace(impulse, vector_mps=dv_mps @ rtn_axes(middle), frame="GCRF")
        self._legs.append(self._fly_on(burn.end_s, impulse))
        return True

    def measure(self, correction: int, t_s: float) -> tuple[Array, Array | None, Array]:
        """The chaser's state as navigation gives it, the target's if errors can move it, and the thrust's factor."""
        chaser = self._fly_on(t_s).final
        target = self._target.states(np.array([t_s]))[:, 0] if self._target else None
        range_m = 0.0 if target is None else np.linalg.norm((chaser - target)[:3])
        sigmas = navigation_sigmas(self._errors, np.array([range_m]))
        error = (sigmas * self._draws.navigation[correction, :6]).reshape(2, 3) @ rtn_axes(chaser)
        is_moved = target is not None and not self.scene.target.follows
        return (
            chaser + error.ravel(),
            target if is_moved else None,
            self.thrusters.calibrate(correction, sigmas),
        )

    def arrive(self) -> Trajectory:
        """The whole flight, coasting to the end."""
        last = self._fly_on(max(self.scene.problem.duration_s, self.cut_off_s))
        return Trajectory(
            tuple(leg.coasts[0] for leg in (*self._legs, last)),
            tuple(leg.burns[0] for leg in self._legs),
            tuple(arc for leg in self._legs for arc in leg.thrust_arcs),
        )


def at_epoch(scene: Scene) -> Problem:
    """The problem with both craft as they are at its epoch, so that errors act only from there on."""
    problem = scene.problem
    chaser = Craft(scene.chaser_initial, 0.0, problem.chaser.surface)
    target = problem.target and replace(problem.target, state=scene.target_initial, t_s=0.0)
    return replace(problem, chaser=chaser, target=target)
