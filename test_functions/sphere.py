"""The `sphere` problem."""

from typing import Any

import numpy as np

from stepforge import Array

from .formula import Formula


class Sphere(Formula):
    """Σ xᵢ², from ones: the papers' hypersphere."""

    label = "sphere"

    def _value(self, x: Array) -> Any:
        return np.vecdot(x, x)

    def _gradient(self, x: Array) -> Any:
        return 2 * x
