"""The `covariance` generator."""

import math
from collections import deque

import numpy as np

import stepforge as sf

from ..numerics.directions import in_blocks
from ..numerics.shapes import Walls, shape_from, speed_up

_ANCESTORS = 5
_SLIDING = 0.75  # The share of steps that stay on the bounds which the incumbent touches.
_TOO_EASY = 0.44  # Above this success rate the size is too small, and the path is stalled.


@sf.component
class Covariance:
    """A normal step whose covariance is learned from successes and failures: (1+1)-CMA.

    The updates are those of Igel, Suttorp and Hansen (2006), with the active update of Arnold
    and Hansen (2010) and their constraint handling (2012). It learns the shape only: add a
    controller for the size, such as `one_fifth`. Past 100 variables it learns only a
    diagonal, and is O(n).
    """

    @sf.hookimpl
    def setup(self, state: sf.State, rng: np.random.Generator) -> None:
        self._normals = in_blocks(rng.standard_normal, state.n)
        self._rng = rng
        self._bounded = bool(np.isfinite([state.lower, state.upper]).any())

    @sf.hookimpl
    def reset(self, state: sf.State) -> None:
        n = state.n
        self._shape, self._walls = shape_from(np.ones(n)), Walls(n)
        self._path = np.zeros(n)
        self._success_rate = 2 / 11
        self._ancestors = deque([state.value], maxlen=_ANCESTORS)
        self._path_rate = 2 / (n + 2)
        self._gain = speed_up(self._shape) * 2 / (n * n + 6)
        self._loss = 0.4 / (n**1.6 + 1)

    @sf.hookimpl
    def draw_step(self, state: sf.State, size: float) -> sf.Array:
        step = self._shape.colour(next(self._normals)) * (size / math.sqrt(state.n))
        if self._bounded:
            # If every step could leave a bound that holds, too few would succeed at any size.
            free = (state.lower < state.x) & (state.x < state.upper)
            if free.any() and not free.all() and self._rng.random() < _SLIDING:
                step *= free
        return step

    @sf.hookimpl
    def observe(self, state: sf.State, outcome: sf.Outcome) -> None:
        if not outcome.drawn:
            return
        for trial in outcome.trials:
            step = trial.step * (math.sqrt(state.n) / trial.size)
            z = self._shape.whiten(step)
            if not (squared := float(z @ z)) < 4 * (state.n + 10):
                continue  # No step of this distribution: an integer's jump, say.
            if trial.violations is not None:
                self._walls.learn(self._shape, step, trial.violations)
                continue
            self._success_rate += ((trial.value < outcome.previous_value) - self._success_rate) / 12
            if trial is outcome.winner:
                self._follow(step)
                self._ancestors.append(trial.value)
            elif len(self._ancestors) == _ANCESTORS and trial.value > self._ancestors[0]:
                loss = min(self._loss, 1 / max(2 * squared - 1, 1))
                self._reshape(1 + loss, z, -loss)

    def _follow(self, step: sf.Array) -> None:
        rate, keep = self._path_rate, 1 - self._gain
        self._path *= 1 - rate
        if self._success_rate < _TOO_EASY:
            self._path += math.sqrt(rate * (2 - rate)) * step
        else:
            keep += self._gain * rate * (2 - rate)
        self._reshape(keep, self._shape.whiten(self._path), self._gain)

    def _reshape(self, keep: float, z: sf.Array, weight: float) -> None:
        """Stretch at constant volume, since a controller may have no way to undo a shrinking."""
        growth = keep * (1 + weight * float(z @ z) / keep) ** (1 / z.size)
        self._shape.stretch(keep / growth, z, weight / growth)
