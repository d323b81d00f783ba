"""The `fail_shrink` controller."""

import stepforge as sf
from stepforge import settings


@sf.component
class FailShrink:
    """Shrinks the size after a run of failed iterations.

    The defaults are those of Kregting and White (1971), section 3.
    """

    patience: int = settings.count(default=20, doc="p: the failed iterations in a row to wait for.")
    factor: float = settings.number(default=0.1, above=0, below=1, doc="δ: the factor on the size.")

    @sf.hookimpl
    def adjust_size(self, state: sf.State, outcome: sf.Outcome) -> float | None:
        if outcome.winner is None and state.failures % self.patience == 0:
            return self.factor
        return None
