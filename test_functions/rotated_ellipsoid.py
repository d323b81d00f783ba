"""The `rotated_ellipsoid` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula

_LARGEST_MATRIX = 1000


class RotatedEllipsoid(Formula):
    """Σ wᵢzᵢ² with z = Rx, from ones: condition number 10⁶, along axes drawn from the seed.

    The wᵢ rise geometrically from 1. R is uniform over the orthogonal matrices. Above 1,000
    variables it is random signs and then the Hartley transform, which needs no matrix.
    """

    label = "rotated_ellipsoid"

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        self._weights = np.logspace(0, 6, dim)
        self._signs = rng.choice([-1.0, 1.0], dim)
        self._matrix = None
        if dim <= _LARGEST_MATRIX:
            q, r = np.linalg.qr(rng.standard_normal((dim, dim)))
            self._matrix = q * np.sign(np.diag(r))
        return np.ones(dim)

    def _value(self, x: Array) -> Any:
        return (self._rotate(x) ** 2).dot(self._weights)

    def _gradient(self, x: Array) -> Any:
        slope = 2 * self._weights * self._rotate(x)
        return _hartley(slope) * self._signs if self._matrix is None else slope @ self._matrix.T

    def _rotate(self, x: Array) -> Any:
        return _hartley(x * self._signs) if self._matrix is None else x.dot(self._matrix)


def _hartley(x: Array) -> Any:
    """An orthogonal transform that is its own inverse."""
    spectrum = np.fft.fft(x, norm="ortho")
    return spectrum.real - spectrum.imag
