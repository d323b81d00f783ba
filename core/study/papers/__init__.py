"""The experiments of the papers that Stepforge follows, run again."""

from .reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
