"""The `ohsrs` preset."""

import stepforge as sf

OHSRS = sf.Preset(
    "half_space + optimal_step(alpha=1.225)",
    "Optimum half-space random search (Kregting and White, 2.2). Needs x_opt.",
)
