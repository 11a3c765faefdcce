"""The covariance of a state: its square root, and how a coast changes it."""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import Body
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.secular import drift

# Of central differences, in m and m/s.
_STEPS = np.repeat([1.0, 1e-3], 3)


def square_root(covariance: Array) -> Array:
    """L, with L Lᵀ the covariance. It may be singular, and what rounding has made negative is left out."""
    sigmas = np.sqrt(abs(np.diag(covariance))) + 1e-30
    values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    return sigmas[:, None] * (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T


def coasted(covariance: Array, state: Array, span_s: float, body: Body) -> Array:
    """That of a state, once it has drifted so long under J2."""
    if not span_s:
        return covariance
    near = state[:, None] + np.hstack([np.diag(_STEPS), -np.diag(_STEPS)])
    ends = state_from_mean(drift(mean_from_state(near, body), span_s, body), body)
    transition = (ends[:, :6] - ends[:, 6:]) / (2.0 * _STEPS)
    return transition @ covariance @ transition.T
