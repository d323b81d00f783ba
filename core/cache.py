"""Remember recent trials, so that no point is paid for twice."""

from .trial import Trial

_BYTES = 2_000_000
_MOST_TRIALS = 1_000
_LARGEST_WHOLE_SPACE = 100_000


class Cache:
    """The last trials by their point, in two generations of bounded size.

    A small space of `points` distinct points is remembered whole, so that it can be exhausted.
    """

    def __init__(self, n: int, points: float) -> None:
        self._points = points
        self._capacity = max(2, min(_MOST_TRIALS, _BYTES // (8 * n)))
        if points <= _LARGEST_WHOLE_SPACE:
            self._capacity = int(points) + 1
        self._young: dict[bytes, Trial] = {}
        self._old: dict[bytes, Trial] = {}

    @property
    def exhausted(self) -> bool:
        """Whether every point of the space has been seen."""
        return len(self._young) >= self._points

    def first_at(self, trial: Trial) -> Trial:
        """Return the remembered trial at the same point, or remember and return `trial`."""
        key, young = trial._x.tobytes(), self._young
        first = young.setdefault(key, self._old.get(key, trial))
        if len(young) >= self._capacity:
            self._old, self._young = young, {}
        return first
