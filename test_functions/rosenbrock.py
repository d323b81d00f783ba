"""The `rosenbrock` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Rosenbrock(Formula):
    """Σ 100(xᵢ₊₁ - xᵢ²)² + (1 - xᵢ)², from (-1.2, 1, ...): a narrow, curved valley.

    With one variable it is (1 - x)².
    """

    label = "rosenbrock"
    optimum = 1.0

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        self._pulled = max(dim - 1, 1)  # How many variables have a term (1 - xᵢ)².
        return np.resize([-1.2, 1.0], dim)

    def _value(self, x: Array) -> Any:
        wall, floor = x[..., 1:] - x[..., :-1] ** 2, 1 - x[..., : self._pulled]
        return 100 * np.vecdot(wall, wall) + np.vecdot(floor, floor)

    def _gradient(self, x: Array) -> Any:
        wall = x[..., 1:] - x[..., :-1] ** 2
        gradient = np.zeros_like(x)
        gradient[..., : self._pulled] = 2 * (x[..., : self._pulled] - 1)
        gradient[..., :-1] -= 400 * x[..., :-1] * wall
        gradient[..., 1:] += 200 * wall
        return gradient
