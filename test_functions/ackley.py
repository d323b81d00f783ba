"""The `ackley` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Ackley(Formula):
    """20 + e - 20 exp(-0.2 rms x) - exp(mean cos 2πxᵢ), from a drawn start: a rippled funnel.

    At the tip of the funnel, where it has no gradient, `gradient` gives zero.
    """

    label = "ackley"
    box = (-32.768, 32.768)

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        return rng.uniform(*self.box, dim)

    def _value(self, x: Array) -> Any:
        radius, ripple = self._terms(x)
        return -20 * np.expm1(-0.2 * radius) - np.e * np.expm1(-ripple)

    def _gradient(self, x: Array) -> Any:
        radius, ripple = (term[..., None] for term in self._terms(x))
        funnel = 4 * np.exp(-0.2 * radius) * x / np.where(radius > 0, radius, 1)
        return (funnel + 2 * np.pi * np.exp(1 - ripple) * np.sin(2 * np.pi * x)) / self.dim

    def _terms(self, x: Array) -> tuple[Any, Any]:
        """Return rms x and 1 - mean cos 2πxᵢ, in a form that keeps its digits near 0."""
        waves = np.sin(np.pi * x)
        return np.sqrt(np.vecdot(x, x) / self.dim), 2 * np.vecdot(waves, waves) / self.dim
