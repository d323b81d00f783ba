"""The `adrs` preset."""

import stepforge as sf

ADRS = sf.Preset(
    "matyas + fail_shrink(patience=20, factor=0.1)",
    "Adaptive directional random search (Kregting and White, 1971).",
)
