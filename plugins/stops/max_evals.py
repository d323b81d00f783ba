"""The `max_evals` stopping rule."""

import stepforge as sf
from stepforge import settings


@sf.component
class MaxEvals:
    """Stops after a number of evaluations.

    At the top of a strategy it is the search's budget, and exact. Inside a wrapper it ends
    that part, at the end of an iteration.
    """

    limit: int = settings.count(default=1000, doc="The evaluations to allow.")

    @sf.hookimpl
    def search_defaults(self) -> dict[str, object]:
        return {"max_evals": self.limit}

    @sf.hookimpl
    def should_stop(self, state: sf.State) -> sf.Stop | None:
        if state.evaluations < self.limit:
            return None
        return sf.Stop("max_evals", f"The budget of {self.limit} evaluations is spent.")
