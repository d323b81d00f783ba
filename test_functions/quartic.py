"""The `quartic` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Quartic(Formula):
    """Σ xᵢ⁴, from ones: it has no curvature at its optimum."""

    label = "quartic"

    def _value(self, x: Array) -> Any:
        squares = x * x
        return np.vecdot(squares, squares)

    def _gradient(self, x: Array) -> Any:
        return 4 * x**3
