"""Spherical-harmonic gravity beyond J2, by matrix products in place of recursions.

Each Cartesian component of the gradient is itself a harmonic series, one degree higher (Cunningham's
relations), so no derivative is taken and the poles are ordinary points. Each Legendre function is a short
Fourier series in the colatitude, so one matrix product gives them all at every point. A second one sums over
the degrees, and the sum over orders is what is left.
"""

from dataclasses import replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array, dot

# Points are taken in blocks whose table of Legendre values stays in the processor's cache.
_BLOCK_BYTES = 700_000
_BAND_PAIRS = 4
_MOST_BANDS = 5


@cache
def _legendre_series(size: int) -> Array:
    """Fourier coefficients ``[order, degree, multiple]`` of the normalised Legendre functions below ``size``.

    Even orders are series of cosines of the colatitude's multiples, odd orders of sines.
    """
    colatitude = np.pi * np.arange(2 * size) / size
    cosine, sine = np.cos(colatitude), np.sin(colatitude)
    values = np.zeros((size, size, 2 * size))
    values[0, 0] = 1.0
    for n in range(1, size):
        m = np.arange(n)[:, None]
        values[n, n] = np.sqrt((2 * n + 1) / (2 * n) * (2 if n == 1 else 1)) * sine * values[n - 1, n - 1]
        values[:n, n] = np.sqrt((4 * n * n - 1) / (n * n - m * m)) * cosine * values[:n, n - 1]
        if n > 1:
            weight = (2 * n + 1) * ((n - 1) ** 2 - m * m) / ((2 * n - 3) * (n * n - m * m))
            values[:n, n] -= np.sqrt(weight) * values[:n, n - 2]
    multiples = colatitude[np.outer(np.arange(2 * size), np.arange(size)) % (2 * size)]
    series = np.empty((size, size, size))
    series[::2], series[1::2] = (
        values[::2] @ np.cos(multiples) / size,
        values[1::2] @ np.sin(multiples) / size,
    )
    series[..., 0] /= 2
    return np.where(abs(series) > 1e-20, series, 0.0)


def _gradient_series(field: GravityField, degrees: int, orders: int) -> Array:
    """Complex coefficients ``[order, axis, degree]`` of the acceleration: it is the real part of their series."""
    weights = field.cosine - 1j * field.sine
    weights[:, 0] = field.cosine[:, 0]
    weights[0, 0] = 0.0
    weights[2:3, 0] = 0.0
    n, m = np.nonzero(np.tril(np.ones(weights.shape)))
    k = weights[n, m] * np.sqrt((2 * n + 1) / (2 * n + 3)) * field.mu_m3_s2 / field.radius_m**2
    up = k * np.sqrt((n + m + 1) * (n + m + 2) / np.where(m == 0, 2, 4))
    down = k * np.sqrt((n - m + 1) * (n - m + 2) / np.where(m == 1, 2, 4)) * (m > 0)
    series = np.zeros((3, orders * degrees), complex)
    for axis, order, value in (
        (0, m + 1, -up),
        (0, abs(m - 1), down),
        (1, m + 1, 1j * up),
        (1, abs(m - 1), 1j * down),
        (2, m, -k * np.sqrt((n + m + 1) * (n - m + 1))),
    ):
        np.add.at(series[axis], order * degrees + n + 1, value)
    return series.reshape(3, orders, degrees).transpose(1, 0, 2)


def _powers(base: Array, count: int) -> Array:
    """Powers 0 to ``count`` − 1 along a new first axis, doubling their number at each step."""
    powers = np.empty((count, *base.shape), base.dtype)
    powers[0], powers[1] = 1.0, base
    known = 2
    while known < count:
        more = min(known - 1, count - known)
        np.multiply(powers[1 : more + 1], powers[known - 1], out=powers[known : known + more])
        known += more
    return powers


class _Band(NamedTuple):
    """Some orders, and the degrees that reach them. Indices count pairs: one even and the odd one after it."""

    orders: slice
    legendre: Array
    gradient: Array


def _band(series: Array, gradient: Array, orders: slice, real: type) -> _Band:
    """Degrees and orders are split by parity, as a function holds only multiples of its degree's parity."""
    first, last = 2 * orders.start, 2 * orders.stop
    parts = [
        [series[first + odd_m : last : 2, first + odd_n :: 2, odd_n::2] for odd_n in (0, 1)]
        for odd_m in (0, 1)
    ]
    legendre: Array = np.array(parts, real).transpose(0, 1, 3, 2, 4)
    gradient = np.concatenate([gradient[..., first::2], gradient[..., first + 1 :: 2]], axis=-1)
    gradient = np.concatenate([gradient.real, -gradient.imag], axis=1)
    by_parity: Array = np.array([gradient[first:last:2], gradient[first + 1 : last : 2]], real)
    return _Band(orders, legendre.reshape(2, 2, -1, legendre.shape[-1]), by_parity)


class Harmonics:
    """The acceleration of a field without its point mass and J2, in the Earth-fixed frame."""

    def __init__(self, field: GravityField, real: type) -> None:
        self._radius_m = field.radius_m
        self._real = real
        self._complex = np.result_type(real, np.complex64)
        self._half_degrees, self._half_orders = degrees, orders = (
            (field.degree + 3) // 2,
            (field.order + 3) // 2,
        )
        series, gradient = _legendre_series(2 * degrees), _gradient_series(field, 2 * degrees, 2 * orders)
        # No function has a degree under its order. Bands of orders leave out most of those zeros.
        edges = np.linspace(0, orders, min(-(-orders // _BAND_PAIRS), _MOST_BANDS) + 1).round().astype(int)
        self._bands = [_band(series, gradient, slice(*pair), real) for pair in pairwise(edges.tolist())]
        self._block = max(64, _BLOCK_BYTES // self._bands[0].legendre[..., 0].nbytes)

    def __call__(self, position_m: Array) -> Array:
        x_m, y_m, z_m = position_m
        axial_m = np.sqrt(x_m * x_m + y_m * y_m) + 1e-9
        inverse = 1.0 / np.sqrt(axial_m * axial_m + z_m * z_m)
        count = len(x_m)
        angles = np.empty((2, count), self._complex)
        angles[0].real, angles[0].imag = z_m * inverse, axial_m * inverse
        angles[1].real, angles[1].imag = x_m / axial_m, y_m / axial_m
        degrees, orders = self._half_degrees, self._half_orders
        turns = _powers(angles, 2 * degrees).reshape(degrees, 2, 2, count).transpose(2, 1, 0, 3)
        colatitude = np.array([turns[0].real, turns[0].imag])
        longitude = np.array([turns[1, :, :orders].real, turns[1, :, :orders].imag])
        radial = _powers((self._radius_m * inverse).astype(self._real), 2 * degrees + 1)[1:]
        radial = radial.reshape(degrees, 2, 1, count).transpose(1, 0, 2, 3)
        acceleration: Array = np.empty((3, count), self._real)
        size = -(-count // -(-count // self._block))
        for start in range(0, count, size):
            part, points = np.s_[..., start : start + size], min(size, count - start)
            by_order: Array = np.empty((2, orders, 6, points), self._real)
            for band in self._bands:
                width = band.gradient.shape[1]
                values = (band.legendre @ colatitude[part]).reshape(2, 2, -1, width, points)
                values *= radial[part][:, band.orders.start :]
                by_degree = values.reshape(2, -1, width, points).transpose(0, 2, 1, 3)
                np.matmul(band.gradient, by_degree, out=by_order[:, band.orders])
            waves = longitude[part].reshape(2, 2 * orders, points)
            np.einsum("msap,smp->ap", by_order.reshape(-1, 2, 3, points), waves, out=acceleration[part])
        return acceleration.astype(float, copy=False)


@lru_cache(maxsize=8)
def harmonics_of(field: GravityField, single_precision: bool) -> Harmonics:
    """Single precision is good to about 1e-6 of the result."""
    return Harmonics(field, np.float32 if single_precision else np.float64)


@lru_cache(maxsize=8)
def _over_degree(field: GravityField) -> Harmonics:
    weights = 1.0 / np.arange(1.0, field.degree + 2.0)[:, None]
    return Harmonics(replace(field, cosine=weights * field.cosine, sine=weights * field.sine), np.float64)


def potential_m2_s2(field: GravityField, position_m: Array) -> Array:
    """Whose gradient is the acceleration beyond J2. A term of degree n is r times its inward pull, over n + 1."""
    return -dot(position_m, _over_degree(field)(position_m))
