"""The `levy` generator."""

import math

import numpy as np

import stepforge as sf


@sf.component
class Levy:
    """A Lévy flight: an isotropic α-stable step, which is now and then very long.

    It is a normal step whose variance is drawn from a positive (α/2)-stable law. The chance of
    a length above r falls as r^-α. At α = 1 it is a Cauchy step, and at α = 2 a normal one.
    """

    alpha: float = sf.settings.number(
        default=1.5, at_least=0.5, at_most=2, doc="α: the lower, the heavier the tail."
    )

    @sf.hookimpl
    def setup(self, rng: np.random.Generator) -> None:
        self._rng = rng

    @sf.hookimpl
    def draw_step(self, state: sf.State, size: float) -> sf.Array:
        return self._rng.normal(0, size * math.sqrt(self._variance() / state.n), state.n)

    def _variance(self) -> float:
        """Draw A with E exp(-sA) = exp(-s^a), by Kanter's formula."""
        a = self.alpha / 2
        angle, wait = math.pi * (1 - self._rng.random()), self._rng.exponential()
        spread = math.sin(a * angle) / math.pow(math.sin(angle), 1 / a)
        return spread * math.pow(math.sin((1 - a) * angle) / wait, (1 - a) / a)
