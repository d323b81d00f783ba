"""The `rastrigin` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Rastrigin(Formula):
    """Σ xᵢ² + 10(1 - cos 2πxᵢ), from a drawn start: a local minimum near each whole point."""

    label = "rastrigin"
    box = (-5.12, 5.12)

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        return rng.uniform(*self.box, dim)

    def _value(self, x: Array) -> Any:
        waves = np.sin(np.pi * x)  # 1 - cos 2t = 2 sin² t, which keeps its digits near 0.
        return np.vecdot(x, x) + 20 * np.vecdot(waves, waves)

    def _gradient(self, x: Array) -> Any:
        return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)
