"""The `zakharov` problem."""

import numpy as np

import stepforge as sf
from stepforge.test_functions import Problem


def zakharov(dim: int, seed: int = 0) -> Problem:
    """Σ xᵢ² + s² + s⁴ with s = Σ i·xᵢ/2, from ones: a bowl with one steep direction."""
    weights = np.arange(1, dim + 1) / 2

    def value(x: sf.Array) -> float:
        tilt = weights @ x
        return float(x @ x + tilt**2 + tilt**4)

    return Problem(value, np.ones(dim), (-5, 10), x_opt=np.zeros(dim), f_opt=0, name="zakharov")
