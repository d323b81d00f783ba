"""The `pure_random` preset."""

import stepforge as sf

PURE_RANDOM = sf.Preset(
    "uniform",
    "A baseline: uniform points in the bounds.",
)
