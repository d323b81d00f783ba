"""The whole reproduction: its time, and its figures against an independent computation.

Run: python tests/benchmarks/reproduction.py [DIR]

The references were computed from the papers' text by a separate program. They are not the
papers' printed figures, which the report compares with.
"""

import sys
import tempfile
import time

from stepforge.study import reproduce

SECONDS = 300
TOLERANCE = 0.08
EXACT_CONE = "cone + optimal_step"
REFERENCES = {
    "Fig. 3, sphere to 1e-8: 1/k": {"adrs": 2.76, "ors": 3.76, "assrs": 3.67},
    "quartic to 0.5e-8: slope": {"adrs": 35.0, "ors": 57.3, "assrs": 45.4},
    "Fig. 4, ellipsoid to Q0/1000: slope": {"adrs": 22.8, "ors": 41.0, "assrs": 29.1},
    "Rosenbrock to 1e-3: evaluations": {"adrs": 893},
    "Eq. 20, sphere with oracles, n = 20: 1/k": (
        {"ossrs": 2.278, "ohsrs": 1.141, "odrs": 0.419, EXACT_CONE: 0.362}
    ),
    "Eq. 20, sphere with oracles, n = 100: 1/k": (
        {"ossrs": 2.433, "ohsrs": 1.217, "odrs": 0.435, EXACT_CONE: 0.311}
    ),
    "Fig. 1, sphere to 1e-8, n = 10 to 40: slope": {"assrs": 63},
    "Table I, sphere to 1e-12, n = 10 to 40: slope": {"assrs": 96},
}
BROWNLEE_MEDIAN = 1.6e-7


def main(folder):
    began = time.perf_counter()
    result = reproduce(folder, workers=2)
    seconds = time.perf_counter() - began
    rows = {(row["experiment"], row["method"]): row for row in result.figures}
    checks = {f"{result.new_runs} runs in {seconds:.0f} s on two workers": seconds < SECONDS}
    for experiment, references in REFERENCES.items():
        for method, reference in references.items():
            off = rows[experiment, method]["measured"] / reference - 1
            checks[f"{experiment}, {method}: {off:+.1%}"] = abs(off) <= TOLERANCE
    for (experiment, method), row in rows.items():
        name = f"{experiment}, {method}: {row['measured']:.3g}"
        if method == "fletcher_powell" and row["published"]:
            checks[name] = row["measured"] <= row["published"]
        elif method == "ars":
            checks[name] = row["low"] <= BROWNLEE_MEDIAN <= row["high"]
    for name, passed in checks.items():
        print(name, "" if passed else "MISSES")
    return not all(checks.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1] if sys.argv[1:] else scratch))
