"""The `ossrs` preset."""

import stepforge as sf

OSSRS = sf.Preset(
    "sphere + optimal_step(alpha=1.225)",
    "Optimum step-size random search (Kregting and White, Eq. 13). Needs x_opt.",
)
