"""The `large_probe` controller."""

import stepforge as sf
from stepforge import settings


@sf.component
class LargeProbe:
    """Now and then tries a much larger step, and adopts its size if it wins.

    It guards against a size that has become too small. The defaults are those of White and
    Day (1971). Counting from 0, it is due at each later multiple of `every`, and then
    replaces the other added probes.
    """

    every: int = settings.count(default=50, doc="q: the iterations between large probes.")
    factor: float = settings.number(
        default=50.0, above=1, at_most=1e12, doc="K: how many times as large the probe is."
    )

    @sf.hookimpl
    def reset(self) -> None:
        self._probe = sf.Probe(self.factor, exclusive=True)
        self._iteration = -1

    @sf.hookimpl
    def plan_probes(self, state: sf.State) -> sf.Probe | None:
        self._iteration += 1
        return self._probe if self._iteration and self._iteration % self.every == 0 else None

    @sf.hookimpl
    def adjust_size(self, state: sf.State, outcome: sf.Outcome) -> float | None:
        winner = outcome.winner
        return self.factor if winner and winner.probe is self._probe else None
