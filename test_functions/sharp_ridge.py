"""The `sharp_ridge` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class SharpRidge(Formula):
    """x₁² + 100 √(x₂² + ... + xₙ²), from ones: a crease that must be followed to its end.

    On the crease, where it has no gradient, `gradient` gives the slope along it.
    """

    label = "sharp_ridge"

    def _value(self, x: Array) -> Any:
        across = x[..., 1:]
        return x[..., 0] ** 2 + 100 * np.sqrt(np.vecdot(across, across))

    def _gradient(self, x: Array) -> Any:
        distance = np.linalg.norm(x[..., 1:], axis=-1, keepdims=True)
        across = 100 * x[..., 1:] / np.where(distance > 0, distance, 1)
        return np.concatenate([2 * x[..., :1], across], axis=-1)
