"""The `assrs` preset."""

import stepforge as sf

ASSRS = sf.Preset(
    "sphere + two_probe + large_probe(every=50, factor=50) + fail_shrink(patience=5, factor=0.5)",
    "Adaptive step-size random search, with the constants of White and Day (1971).",
)
