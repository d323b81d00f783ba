"""The downhill axis around which directional generators draw their steps."""

import math

import numpy as np

import stepforge as sf

from .directions import unit

_MEMORY = 0.75  # Matyas's weights, from Kregting and White (1971), Eq. 28.
_SUCCESS_GAIN = 1.25
_FAILURE_GAIN = -0.75


class DownhillAxis:
    """The negative gradient if there is one; else a fading sum of past steps' directions.

    The sum adds a step that won and subtracts one that failed. It also stands in wherever
    the gradient is zero or not finite.
    """

    def __init__(self, n: int) -> None:
        self._learnt = np.zeros(n)
        self._origin: sf.Array | None = None
        self._exact: sf.Array | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the axis last given came from the gradient."""
        return self._exact is not None

    def at(self, state: sf.State) -> sf.Array | None:
        """Return the axis at the incumbent as a unit vector, or None if nothing is known."""
        if state.has_gradient and state.x is not self._origin:
            gradient = state.gradient() if state.value < math.inf else None
            self._origin, self._exact = state.x, None if gradient is None else unit(-gradient)
        return unit(self._learnt) if self._exact is None else self._exact

    def learn(self, outcome: sf.Outcome) -> None:
        """Learn from the winner, or else from the base probe."""
        if outcome.drawn:
            self._learnt *= _MEMORY
            if (direction := unit((outcome.winner or outcome.trials[0]).step)) is not None:
                self._learnt += (_SUCCESS_GAIN if outcome.winner else _FAILURE_GAIN) * direction
