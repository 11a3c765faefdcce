"""SciPy's DOP853 over the same forces, as tight as it will go: the check on the Picard solver."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import DOP853

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.resolution import DRAG_NOISE

# SciPy refuses a tolerance under 100 times the rounding.
_RTOL = 2.3e-14
_ATOL = np.repeat([1e-8, 1e-11], 3)
_USUAL_STEP_S = 60.0


class Crosscheck(DOP853):
    """Its tolerance stays above the single-precision noise of the density, which it would otherwise chase."""

    def __init__(
        self,
        fun: Callable[[float, Array], Array],
        t0: float,
        y0: Array,
        t_bound: float,
        vectorized: bool = False,
        *,
        model: ForceModel,
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized=vectorized, rtol=_RTOL, atol=_ATOL)
        self._model = model

    def _step_impl(self) -> tuple[bool, str | None]:
        if self._model.weather:
            drag = self._model.perturbation(np.array([self.t]), self.y[:, None]).drag
            assert drag is not None
            noise_mps = DRAG_NOISE * float(np.linalg.norm(drag)) * _USUAL_STEP_S
            self.atol = np.maximum(_ATOL, np.repeat([noise_mps * _USUAL_STEP_S, noise_mps], 3))
        return super()._step_impl()
