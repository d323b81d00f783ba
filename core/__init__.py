"""Stepforge: adaptive random search, composed from plugins."""

from typing import TYPE_CHECKING

from . import settings
from .arrays import Array
from .catalogue import Catalogue, Entry, Preset
from .components import Description, Setting, describe, is_component, settings_of
from .errors import MissingExtraError, PluginError, StrategyError
from .evaluation import WorkerError
from .hookspecs import Points, Proposals, hookimpl
from .journal import Checkpoint, History, JournalError, read_journal
from .loop import Loop
from .minimize import minimize
from .nest import Nest
from .program import Program, ProgramError
from .result import Result
from .search import Search
from .settings import component
from .state import State
from .strategy import Strategy, StrategyLike
from .trial import Outcome, Probe, Restart, Stop, Trial

if TYPE_CHECKING:
    from .bridges.scipy import scipy_method
else:

    def __getattr__(name):
        """Load a bridge when it is first used, since the loop imports none of the tools."""
        if name != "scipy_method":
            raise AttributeError(f"module 'stepforge' has no attribute {name!r}")
        from .bridges.scipy import scipy_method

        return scipy_method


__version__ = "0.1.0"

__all__ = [
    "Array",
    "Catalogue",
    "Checkpoint",
    "Description",
    "Entry",
    "History",
    "JournalError",
    "Loop",
    "MissingExtraError",
    "Nest",
    "Outcome",
    "PluginError",
    "Points",
    "Preset",
    "Probe",
    "Program",
    "ProgramError",
    "Proposals",
    "Restart",
    "Result",
    "Search",
    "Setting",
    "State",
    "Stop",
    "Strategy",
    "StrategyError",
    "StrategyLike",
    "Trial",
    "WorkerError",
    "__version__",
    "component",
    "describe",
    "hookimpl",
    "is_component",
    "minimize",
    "read_journal",
    "scipy_method",
    "settings",
    "settings_of",
]
