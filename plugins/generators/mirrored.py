"""The `mirrored` generator."""

import stepforge as sf
from stepforge import settings


@sf.component
class Mirrored:
    """Wraps another generator: after a failed step, tries its reverse.

    Where the objective is nearly linear, the reverse of a failure succeeds (Brockhoff and
    others, 2010). A reverse that fails too is not reversed again.
    """

    inner: sf.StrategyLike = settings.strategy(default="sphere", doc="The generator to wrap.")

    @sf.hookimpl
    def setup(self, nest: sf.Nest) -> None:
        self._draw = nest.embed(self.inner)

    @sf.hookimpl
    def reset(self) -> None:
        self._failed: list[sf.Trial] = []
        self._reversed = 0

    @sf.hookimpl
    def draw_step(self, state: sf.State, size: float) -> sf.Array:
        if self._failed and self._failed[0].origin is state.x:
            trial = self._failed.pop(0)
            self._reversed += 1
            return trial.step * -(size / trial.size)
        return self._draw(state, size)

    @sf.hookimpl
    def observe(self, outcome: sf.Outcome) -> None:
        if outcome.drawn:
            self._failed = [] if outcome.winner else outcome.trials[self._reversed :]
            self._reversed = 0
