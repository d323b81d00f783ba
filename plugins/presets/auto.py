"""The `auto` preset."""

import stepforge as sf

AUTO = sf.Preset(
    "mirrored(inner=gaussian) + one_fifth",
    "The default strategy.",
)
