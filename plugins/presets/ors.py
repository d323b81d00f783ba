"""The `ors` preset."""

import stepforge as sf

ORS = sf.Preset(
    "cube + fail_shrink(patience=20, factor=0.1)",
    "Ordinary random search (Kregting and White, 1971).",
)
