"""The `coordinate` generator."""

from collections.abc import Iterator

import numpy as np

import stepforge as sf
from stepforge import settings


@sf.component
class Coordinate:
    """A normal step along one axis at a time, each with a scale that it learns.

    The axes take turns in random order. A success lengthens that axis's steps, and a failure
    shortens them, so that they balance at one success in four. What all the scales have in
    common is left to the controllers.
    """

    growth: float = settings.number(
        default=2.0, at_least=1, at_most=100, doc="The factor on an axis's scale after a success."
    )

    @sf.hookimpl
    def setup(self, rng: np.random.Generator) -> None:
        self._rng = rng

    @sf.hookimpl
    def reset(self, state: sf.State) -> None:
        self._scales = np.ones(state.n)
        self._axes = self._turns(state.n)

    @sf.hookimpl
    def draw_step(self, state: sf.State, size: float) -> sf.Array:
        axis, step = next(self._axes), np.zeros(state.n)
        step[axis] = size * self._scales[axis] * self._rng.standard_normal()
        return step

    @sf.hookimpl
    def observe(self, outcome: sf.Outcome) -> None:
        for trial in outcome.trials if outcome.drawn else ():
            if (moves := np.abs(trial.step)).any():
                success = trial.value < outcome.previous_value
                self._scales[moves.argmax()] *= self.growth ** (1 if success else -1 / 3)
                np.minimum(self._scales, 1e12, out=self._scales)

    def _turns(self, n: int) -> Iterator[int]:
        while True:
            yield from self._rng.permutation(n).tolist()
            self._scales = np.maximum(self._scales / self._scales.max(), 1e-12)
