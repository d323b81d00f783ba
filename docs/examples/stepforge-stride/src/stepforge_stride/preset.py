"""The `stride` preset."""

import stepforge as sf

STRIDE = sf.Preset(
    "gaussian + follow_winner + slow_progress",
    "Normal steps, at a size that follows the winning ones.",
)
