"""The `slow_progress` stopping rule."""

import collections
import math

import stepforge as sf


@sf.component
class SlowProgress:
    """Calls the descent converged when its recent gain is a tiny share of its whole gain.

    Shifting or scaling the objective does not change where it stops.
    """

    window: int = sf.settings.count(default=50, doc="The recent iterations, for each variable.")
    share: float = sf.settings.number(default=1e-13, at_least=0, below=1, doc="The share.")

    @sf.hookimpl
    def reset(self, state: sf.State) -> None:
        self._first = math.inf
        self._recent: collections.deque[float] = collections.deque(maxlen=self.window * state.n)

    @sf.hookimpl
    def should_stop(self, state: sf.State) -> sf.Stop | None:
        if not math.isfinite(state.value):
            return None
        if not self._recent:
            self._first = state.value
        self._recent.append(state.value)
        recent, whole = self._recent[0] - state.value, self._first - state.value
        if len(self._recent) < self.window * state.n or recent > self.share * whole:
            return None
        return sf.Stop.converged("Progress has become negligible.", "slow_progress")
