"""The `follow_winner` controller."""

import math

import numpy as np

import stepforge as sf


@sf.component
class FollowWinner:
    """Moves the size toward the length of each winning step, and shrinks it after a failure.

    It suits a generator whose steps vary in length: one long leap that pays raises the size at
    once.
    """

    pull: float = sf.settings.number(
        default=0.3, at_least=0, at_most=1, doc="How far to move, in logarithms, toward the winner."
    )
    growth: float = sf.settings.number(
        default=1.5, above=1, at_most=100, doc="The factor on a success, which four failures undo."
    )

    @sf.hookimpl
    def adjust_size(self, state: sf.State, outcome: sf.Outcome) -> float:
        if outcome.winner is None:
            return math.pow(self.growth, -0.25)
        ratio = np.linalg.norm(outcome.winner.step) / state.size
        return self.growth * math.pow(np.clip(ratio, 1e-3, 1e3), self.pull)
