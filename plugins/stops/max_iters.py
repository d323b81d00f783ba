"""The `max_iters` stopping rule."""

import stepforge as sf
from stepforge import settings


@sf.component
class MaxIters:
    """Stops after a number of iterations."""

    limit: int = settings.count(default=1000, doc="The iterations to allow.")

    @sf.hookimpl
    def should_stop(self, state: sf.State) -> sf.Stop | None:
        if state.iterations < self.limit:
            return None
        return sf.Stop("max_iters", f"The limit of {self.limit} iterations was reached.")
