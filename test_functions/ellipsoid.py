"""The `ellipsoid` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Ellipsoid(Formula):
    """Σ aᵢxᵢ², from ones, with each aᵢ drawn from (0.1, 1): the papers' hyperellipsoid.

    Attributes:
        weights: The aᵢ.
    """

    label = "ellipsoid"

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        self.weights = rng.uniform(0.1, 1, dim)
        return np.ones(dim)

    def _value(self, x: Array) -> Any:
        return (x * x).dot(self.weights)

    def _gradient(self, x: Array) -> Any:
        return 2 * self.weights * x
