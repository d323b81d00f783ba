"""Stepforge: adaptive random search, composed from plugins."""

from . import settings
from .arrays import Array
from .catalogue import Catalogue, Entry, Preset
from .components import Description, Setting, describe, is_component, settings_of
from .errors import MissingExtraError, PluginError, StrategyError
from .hookspecs import Points, Proposals, hookimpl
from .loop import Loop, Nest
from .minimize import minimize
from .result import Result
from .search import Search
from .settings import component
from .state import State
from .strategy import Strategy, StrategyLike
from .trial import Outcome, Probe, Restart, Stop, Trial

__version__ = "0.1.0"

__all__ = [
    "Array",
    "Catalogue",
    "Description",
    "Entry",
    "Loop",
    "MissingExtraError",
    "Nest",
    "Outcome",
    "PluginError",
    "Points",
    "Preset",
    "Probe",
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
    "__version__",
    "component",
    "describe",
    "hookimpl",
    "is_component",
    "minimize",
    "settings",
    "settings_of",
]
