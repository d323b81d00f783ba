"""The `griewank` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Griewank(Formula):
    """1 + Σ xᵢ²/4000 - Π cos(xᵢ/√i), from a drawn start: a wide bowl with fine ripples."""

    label = "griewank"
    box = (-600.0, 600.0)

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        self._rates = np.arange(1, dim + 1) ** -0.5
        return rng.uniform(*self.box, dim)

    def _value(self, x: Array) -> Any:
        return np.vecdot(x, x) / 4000 + (1 - np.cos(x * self._rates).prod(axis=-1))

    def _gradient(self, x: Array) -> Any:
        angles = x * self._rates
        product = np.cos(angles).prod(axis=-1, keepdims=True)
        return x / 2000 + self._rates * np.tan(angles) * product
