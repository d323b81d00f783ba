"""The `options` component."""

import stepforge as sf
from stepforge import settings


@sf.component
class Options:
    """Defaults for the search that a strategy carries. The user's own options come first."""

    accept_ties: bool | None = settings.flag(
        default=None, doc="Whether an equal value replaces the incumbent."
    )
    step_size: float | None = settings.number(default=None, above=0, doc="The first step size.")
    step_fraction: float | None = settings.number(
        default=None, above=0, doc="The first step size, as a share of each variable's range."
    )

    @sf.hookimpl
    def search_defaults(self) -> dict[str, object]:
        return {name: value for name, value in sf.settings_of(self).items() if value is not None}
