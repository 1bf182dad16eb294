"""Count the verdicts of `slopes` for right schemes on awkward systems, and for planted wrong flows.

Run it as: python -m tests.benchmarks.slopes [COUNT]
"""

import random
import sys
import warnings
from collections import Counter

import mpsymint as ms
from tests.support import orbits
from tests.support.helpers import WRONG_PENDULUMS

FAMILIES = [
    *(orbits.eccentric, orbits.comet, orbits.moon, orbits.dusty),
    *(orbits.packed, orbits.si_units, orbits.binary_star, orbits.pendulum),
]
SCHEMES = ["SABA1", "SBAB1", "SABA2", "SBAB2", "SABA3", "SABA4", "SBAB4", "forest-ruth", "ABA864", "ABAH844"]
CORRECTED = ["SABAC2", "SABAC3", "SBABC4"]


def call(rng, system):
    """Return the slopes of a random scheme on this system, in random coordinates."""
    coordinates = rng.choice(["jacobi"] * 5 + list(system.coordinate_choices)) if system.names else None
    scheme = ms.scheme(rng.choice(SCHEMES + ([] if coordinates in ("poincare", "democratic") else CORRECTED)))
    if rng.random() < 0.1 and not scheme.corrected:
        weights = scheme.coefficients(digits=16)
        scheme = ms.custom_scheme(
            list(map(str, weights.c)), list(map(str, weights.d)), first=weights.stages[0][0]
        )
    eps = rng.choice([None] * 8 + [1, "1e-6"])
    return ms.slopes(system, scheme, coordinates=coordinates, eps=eps, executor=1)


def main(count):
    """Print every verdict that is not a confirmation, then the counts, then the wrong flows' verdicts."""
    warnings.simplefilter("ignore", ms.MpsymintWarning)
    verdicts = Counter()
    for seed in range(count):
        rng, family = random.Random(seed), FAMILIES[seed % len(FAMILIES)]
        report = call(rng, family(rng))
        for regime in report.regimes:
            verdicts[regime.verdict] += 1
            if regime.verdict != "confirmed":
                print(seed, family.__name__, report.scheme.name, regime.verdict, regime.note, flush=True)
    print(f"{count} calls, {verdicts.total()} terms:", dict(verdicts))
    for name, system in WRONG_PENDULUMS.items():
        print(name, [regime.verdict for regime in ms.slopes(system, "SABAC4", executor=1).regimes])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
