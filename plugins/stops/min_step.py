"""The `min_step` stopping rule."""

import stepforge as sf
from stepforge import settings


@sf.component
class MinStep:
    """Calls the descent converged once the step size falls below a limit.

    It watches the size at which steps are drawn. A generator that proposes its own points, such
    as `population`, `quasi_newton` or `auto`, leaves that size alone: end those with `stall`.
    """

    size: float = settings.number(default=1e-9, above=0, doc="The limit, in the step size's units.")

    @sf.hookimpl
    def should_stop(self, state: sf.State) -> sf.Stop | None:
        if state.size >= self.size:
            return None
        return sf.Stop.converged(f"The step size fell below {self.size:g}.", "min_step")
