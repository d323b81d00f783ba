"""Checkpoints: an append-only journal of a run's evaluations, which resuming replays."""

from .checkpoint import Checkpoint
from .history import History, read_journal
from .lines import JournalError

__all__ = ["Checkpoint", "History", "JournalError", "read_journal"]
