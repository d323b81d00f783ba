"""The `ars` preset.

Brownlee's listings differ in two details, and this follows the book's program: there is no
large probe in iteration 0, and the size shrinks at the 30th failure, not after it. A tie
between the probes goes to the first, as the loop rules, where his goes to the larger.
"""

import stepforge as sf

ARS = sf.Preset(
    "box + two_probe(growth=0.3) + large_probe(every=10, factor=3)"
    f" + fail_shrink(patience=30, factor={1 / 1.3})"
    " + options(accept_ties=true, step_fraction=0.05)",
    "Brownlee's adaptive random search, from Clever Algorithms.",
)
