"""The `fixed_step` preset."""

import stepforge as sf

FIXED_STEP = sf.Preset(
    "sphere",
    "A baseline: random directions at one fixed size.",
)
