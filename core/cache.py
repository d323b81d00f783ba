"""Remember recent trials, so that no point is paid for twice."""

from .space import Space
from .trial import Trial

_BYTES = 2_000_000
_CONTINUOUS_TRIALS = 64  # Continuous points repeat soon or never, and a small cache is a fast one.
_INTEGER_TRIALS = 10_000
_LARGEST_WHOLE_SPACE = 100_000


class Cache:
    """The trials last asked for, by their point: at least a batch of them, in bounded memory.

    A small space of integers is remembered whole, so that it can be exhausted.
    """

    def __init__(self, space: Space, batch: int) -> None:
        self._points = space.count_points()
        most = _INTEGER_TRIALS if space.integers.size else _CONTINUOUS_TRIALS
        self._capacity = max(2, batch, min(most, _BYTES // (8 * space.x0.size)))
        if self._points <= _LARGEST_WHOLE_SPACE:
            self._capacity = int(self._points) + 1
        self._trials: dict[bytes, Trial] = {}

    @property
    def exhausted(self) -> bool:
        """Whether every point of the space has been seen."""
        return len(self._trials) >= self._points

    def first_at(self, trial: Trial) -> Trial:
        """Return the remembered trial at the same point, or remember and return `trial`."""
        trials = self._trials
        if len(trials) > 2 * self._capacity:
            self._trials = trials = dict(list(trials.items())[-self._capacity :])
        return trials.setdefault(trial._key, trial)

    def renew(self, trial: Trial) -> None:
        """Make a remembered trial the latest, so that a point which keeps coming up stays."""
        self._trials[trial._key] = self._trials.pop(trial._key)
