"""The `restarts` controller."""

import numpy as np

import stepforge as sf
from stepforge import Array, settings

_WIDEST_BOX = 50.0  # In first step sizes. Wider bounds say nothing about where to look.
_HALVINGS = 20


@sf.component
class Restarts:
    """Begins a new descent whenever one converges or is stuck, if there is a budget to spend.

    The new start is uniform within the bounds; where they are missing or very wide, it is
    normal around x0, at a spread drawn from two decades. Without `max_evals` it does nothing.
    """

    near: float = settings.number(
        default=0.0,
        at_least=0,
        at_most=1,
        doc="The share of restarts made close to the best point, with a smaller size.",
    )

    @sf.hookimpl
    def setup(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._radius = 0.3
        self._left: sf.Trial | None = None  # The best point, when the last restart was near it.
        self._distance = 0.0

    @sf.hookimpl
    def request_restart(self, state: sf.State, stop: sf.Stop | None) -> sf.Restart | None:
        if stop is None or not state.has_budget:
            return None
        rng, size = self._rng, state.initial_size
        noise = rng.standard_normal(state.n)
        if self._left is not None and state.value >= self._left.value - 1e-9 * abs(state.value):
            came_back = np.linalg.norm(state.x - self._left.point) < 0.1 * self._distance
            self._radius = min(max(self._radius * (2.0 if came_back else 0.8), 0.01), 2.0)
        self._left = None
        if rng.random() < self.near:
            size *= self._radius * 2 ** rng.uniform(-1, 1)
            self._left, self._distance = state.best, size * float(np.linalg.norm(noise))
            return sf.Restart(_feasible(state, state.best.point + size * noise), size)
        boxed = state.upper - state.lower <= _WIDEST_BOX * size
        point = state.x0 + size * 10 ** rng.uniform(0, 2 if not boxed.all() else 0) * noise / 2
        point[boxed] = rng.uniform(state.lower[boxed], state.upper[boxed])
        return sf.Restart(_feasible(state, point), size)


def _feasible(state: sf.State, point: Array) -> Array:
    """Pull `point` toward the best one until it meets the constraints."""
    if state.has_constraints:
        for _ in range(_HALVINGS):
            if (state.constraints(point) <= 0).all():
                break
            point = (point + state.best.point) / 2
    return point
