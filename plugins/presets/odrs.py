"""The `odrs` preset."""

import stepforge as sf

ODRS = sf.Preset(
    "cone + optimal_step(alpha=2.290)",
    "Optimum directional random search (Kregting and White, Eq. 11). Needs x_opt.",
)
