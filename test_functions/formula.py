"""What the built-in problems share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from stepforge import Array

from .problem import Problem

_LARGEST_DIM = 10_000_000


class Formula(Problem, ABC):
    """A problem in any dimension, whose lowest value is 0.

    Args:
        dim: The number of variables, up to ten million.
        seed: Decides whatever is drawn at random: weights, a rotation or a start.
    """

    label: ClassVar[str]
    box: ClassVar[tuple[float, float]] = (-5.0, 5.0)
    optimum: ClassVar[float] = 0.0

    def __init__(self, dim: int, seed: int = 0) -> None:
        dim = _whole("dim", dim, at_least=1)
        if dim > _LARGEST_DIM:
            raise ValueError(f"dim is {dim:,}; the limit is {_LARGEST_DIM:,}")
        # The key keeps these draws apart from a start that the caller draws from the same seed.
        seeds = np.random.SeedSequence(_whole("seed", seed, at_least=0), spawn_key=(dim,))
        x0 = self._prepare(dim, np.random.default_rng(seeds))
        x_opt = np.full(dim, self.optimum)
        super().__init__(
            self._value, x0, self.box, self._checked_gradient, x_opt, 0, self.label, vectorized=True
        )

    def _prepare(self, dim: int, rng: np.random.Generator) -> Array:
        """Draw whatever the formula needs, and return the start."""
        return np.ones(dim)

    @abstractmethod
    def _value(self, x: Array) -> Any:
        """Return the value of each point; the last axis holds the variables."""

    @abstractmethod
    def _gradient(self, x: Array) -> Any:
        """Return the gradient at each point."""

    def _checked_gradient(self, x: ArrayLike) -> Any:
        x = np.array(x, dtype=float, ndmin=1)
        if x.shape[-1] != self.dim:
            raise ValueError(f"{self.name} has {self.dim} variables, but x has {x.shape[-1]}")
        return self._gradient(x)


def _whole(name: str, value: Any, at_least: int) -> int:
    number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    if not (number and value >= at_least and value % 1 == 0):
        raise ValueError(f"{name} must be a whole number of at least {at_least}, not {value!r}")
    return int(value)
