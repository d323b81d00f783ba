"""The `max_time` stopping rule."""

import time

import stepforge as sf
from stepforge import settings


@sf.component
class MaxTime:
    """Stops at the end of the first iteration past a time limit.

    The clock starts when the search is built, so where a run ends does not follow from its seed.
    """

    seconds: float = settings.number(default=60.0, above=0, doc="The wall-clock time to allow.")

    @sf.hookimpl
    def setup(self) -> None:
        self._deadline = time.monotonic() + self.seconds

    @sf.hookimpl
    def should_stop(self) -> sf.Stop | None:
        if time.monotonic() < self._deadline:
            return None
        return sf.Stop("max_time", f"The time limit of {self.seconds:g} s has passed.")
