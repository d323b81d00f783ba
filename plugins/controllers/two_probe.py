"""The `two_probe` controller."""

import numpy as np

import stepforge as sf
from stepforge import settings


@sf.component
class TwoProbe:
    """Adds a probe at s(1 + a), and adopts that size if the probe wins.

    Schumer and Steiglitz's rule, as White and Day (1971) describe it.
    """

    growth: float | None = settings.number(
        default=None, above=0, at_most=1e6, doc="a; if none, drawn from (0, 1) each iteration."
    )

    @sf.hookimpl
    def setup(self, rng: np.random.Generator) -> None:
        self._rng = rng

    @sf.hookimpl
    def plan_probes(self, state: sf.State) -> sf.Probe:
        self._probe = sf.Probe(1 + (self.growth or self._rng.random()))
        return self._probe

    @sf.hookimpl
    def adjust_size(self, state: sf.State, outcome: sf.Outcome) -> float | None:
        winner = outcome.winner
        return self._probe.factor if winner and winner.probe is self._probe else None
