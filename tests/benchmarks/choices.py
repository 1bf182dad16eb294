"""Hold the answers of `choose` against a separate run, and their cost against a brute-force search.

    python -m tests.benchmarks.choices [WORD ...]                  the cases whose names hold a word
    python -m tests.benchmarks.choices --extrapolated [WORD ...]   answers that had no time to be confirmed
    python -m tests.benchmarks.choices --random [COUNT]            the same on random systems

The brute force knows more schemes than `choose` tries, and scans the steps on a grid of 4%. It also counts a
step that reaches the error by luck, where a shorter one does not.
"""

import math
import random
import sys
import warnings
from fractions import Fraction
from statistics import median
from unittest import mock

import mpmath

import mpsymint as ms
from mpsymint.studies.choice.trials import Trials
from tests.support.helpers import DATA, distance

BASES = ["SABAC3", "SABAC4", "SABAC6", "SBABC4", "ABA864", "ABA1064", "ABAH1064", "BM4", "BM6", "leapfrog8"]
RIVALS = [
    *(f"{family}{n}" for family in ("SABA", "SBAB", "SABAC", "SBABC") for n in (*range(1, 11), 12, 16)),
    *("ABA104", "ABA864", "ABA1064", "ABAH844", "ABAH864", "ABAH1064", "forest-ruth", "forest-ruth-aba"),
    *(f"{name}{end}" for name in ("BM4", "BM6", "leapfrog6", "leapfrog8") for end in ("", "-bab")),
    *("yoshida6", "yoshida8", "yoshida8d", "SABA1:c5", "SABA1:c11", "SABA1:c17", "mvs", "WHCKM", "WHCKC"),
    *(f"{name}:{m}" for name in BASES for m in ("m1", "m2", "m3", "m2:m2")),
]


def planets(*orbits, **more):
    bodies = [
        ms.Body(f"p{k}", m, a=a, e=e, inc="0.1", M=2 + k, omega=k) for k, (m, a, e) in enumerate(orbits)
    ]
    return ms.NBody([ms.Body("star", 1), *bodies], **more)


def moon():
    earth = ms.Body("Earth", "3e-6", a=1, e="0.0167")
    satellite = ms.Body("Moon", "3.7e-8", primary="Earth", a="0.00257", e="0.055", inc="0.09")
    return ms.NBody([ms.Body("Sun", 1), earth, satellite], units="au,day,Msun")


def hamiltonian(A, B, q, p):
    return ms.Hamiltonian(A=A, B=B, coordinates=q, momenta=p)


GIANTS = ms.load_system("sun-jupiter-saturn")
CHAOTIC = hamiltonian(
    "(px^2 + py^2)/2", "(x^2 + y^2)/2 + x^2*y - y^3/3", {"x": 0, "y": "-0.15"}, {"px": "0.54", "py": 0}
)
QUARTIC = hamiltonian("p^2/2", "q^4", {"q": 3}, {"p": 0})
ECCENTRIC = planets(("1e-4", 1, "0.9"), ("1e-3", 5, "0.3"))
CASES = {  # the system, until, the error, and the coordinates
    "giants 1e-4": (GIANTS, 36500, "1e-4", None),
    "giants 1e-8": (GIANTS, 365000, "1e-8", None),
    "giants 1e-14 backward": (GIANTS, -36500, "1e-14", None),
    "giants 1e-22": (GIANTS, 10000, "1e-22", None),
    "giants 1e-32": (GIANTS, 1000, "1e-32", None),
    "giants poincare": (GIANTS, 36500, "1e-14", "poincare"),
    "giants democratic": (GIANTS, 36500, "1e-10", "democratic"),
    "giants cartesian": (GIANTS, 36500, "1e-9", "cartesian"),
    "giants barycentric": (GIANTS, 36500, "1e-12", "barycentric"),
    "outer planets": (ms.load_system("outer-solar-system"), 100000, "1e-10", None),
    "relativity": (ms.load_system("solar-system", forces=[ms.Relativity()]), 365, "1e-11", None),
    "oblate": (ms.load_system(DATA / "forces" / "oblate.toml"), 30, "1e-10", None),
    "eccentric 0.9": (ECCENTRIC, 60, "1e-9", None),
    "eccentric 0.99": (planets(("1e-5", 1, "0.99"), ("1e-3", 6, "0.1")), 20, "1e-7", None),
    "moon jacobi": (moon(), 365, "1e-8", None),
    "moon cartesian": (moon(), 365, "1e-8", "cartesian"),
    "pythagorean": (ms.load_system("pythagorean"), 3, "1e-5", "cartesian"),
    "pendulum 1e-6": (ms.Pendulum(), 1000, "1e-6", None),
    "pendulum 1e-16": (ms.Pendulum(), 100, "1e-16", None),
    "pendulum 1e-30": (ms.Pendulum(), 10, "1e-30", None),
    "pendulum 1e-60": (ms.Pendulum(), "0.05", "1e-60", None),
    "pendulum eps 1": (ms.Pendulum(eps=1, q0=1, p0="0.5"), 200, "1e-10", None),
    "pendulum eps 100": (ms.Pendulum(eps=100, q0="0.01", p0=0), -10, "1e-6", None),
    "pendulum eps 1e-9": (ms.Pendulum(eps="1e-9"), 100, "1e-25", None),
    "henon-heiles": (ms.load_system("henon-heiles"), 300, "1e-10", None),
    "henon-heiles chaotic": (CHAOTIC, 200, "1e-6", None),
    "quartic": (QUARTIC, 20, "1e-8", None),
    "forced pendulum": (ms.load_system(DATA / "equations" / "forced-pendulum.toml"), 100, "1e-8", None),
    "galaxy": (ms.load_system(DATA / "equations" / "galaxy.toml"), 50, "1e-9", None),
}
TOO_LONG = {  # the same, and then the seconds allowed
    "giants 1e-36": (GIANTS, 10000, "1e-36", None, 8),
    "giants poincare 1e-32": (GIANTS, 10000, "1e-32", "poincare", 8),
    "giants 100,000 years": (GIANTS, 36500000, "1e-8", None, 8),
    "eccentric long": (ECCENTRIC, 20000, "1e-6", None, 8),
    "pendulum 1e-60": (ms.Pendulum(), 10, "1e-60", None, 6),
    "pendulum eps 1 long": (ms.Pendulum(eps=1, q0=1, p0="0.5"), 200000, "1e-8", None, 4),
    "henon-heiles 1e-40": (ms.load_system("henon-heiles"), -30, "1e-40", None, 4),
    "henon-heiles chaotic": (CHAOTIC, 400, "1e-20", None, 4),
}


def error_of(system, name, step, until, bits, coordinates, true):
    try:
        run = ms.integrate(system, name, step=step, until=until, bits=bits, coordinates=coordinates)
    except ms.ComputationError:
        return mpmath.inf
    return distance(run.final, true)


def kicks(name):
    """Count the kicks and correctors in a step, and those of an output corrector."""
    scheme = ms.scheme(name)
    before, each, after = scheme.parts(64)
    correctors = sum(flow == "C" for flow, _ in each) // (2 if each[0][0] == "C" else 1)
    return scheme.cost + correctors, sum(flow == "B" for flow, _ in (*before, *after))


def brute_force(system, until, wanted, coordinates, true, best):
    """Return the lowest cost that reaches the error, and its scheme. Round-off is left out."""
    lowest, winner = best.cost, best.scheme
    for name in RIVALS:
        each, outside = kicks(name)
        steps = (lowest - 1 - outside) // each
        while steps > 0:
            try:
                error = error_of(system, name, until / steps, until, best.bits + 48, coordinates, true)
            except ms.InputError:  # no corrector
                break
            if error <= wanted:
                lowest, winner = steps * each + outside, name
            elif error > 30 * wanted:
                break
            steps = min(steps - 1, math.ceil(steps / 1.04))
    return lowest, winner


def random_request(seed):
    """Return a system, a span and an error. Orbits may cross, and a pendulum may be near its separatrix."""
    draw = random.Random(seed)

    def number(low, high):
        return f"{draw.uniform(low, high):.3f}"

    wanted = f"1e-{draw.randint(2, 14)}"
    if seed % 3 == 0:
        return ms.Pendulum(eps=number(0, 1), q0=number(0, 3), p0=number(0, 2)), 3000, wanted
    orbits = [(f"1e-{draw.randint(3, 6)}", a, number(0, 0.5)) for a in (1, number(1.3, 4))]
    return planets(*orbits), 2000, wanted


def random_extrapolations(count):
    """Allow no run over 10,000 kicks, whatever the clock says, and check each answer that is extrapolated."""
    shares, refused = [], 0
    for seed in range(count):
        system, until, wanted = random_request(seed)
        try:
            with mock.patch.object(Trials, "can_afford", lambda self, kicks: kicks <= 10_000):
                best = ms.choose(system, until=until, error=wanted)
        except ms.ComputationError as refusal:
            refused += 1
            print(f"{seed:3} {wanted:6} refused: {str(refusal)[:70]}", flush=True)
            continue
        if not best.confirmed:
            true = ms.true_flow(system, until=until, digits=20).final
            error = error_of(system, best.scheme, best.step, until, best.bits, None, true)
            shares.append(float(error / mpmath.mpf(wanted)))
            print(
                f"{seed:3} {wanted:6} {best.scheme:18} {best.cost:>11,} kicks, {shares[-1]:.2g}", flush=True
            )
    print(f"{refused} refused, {count - refused - len(shares)} confirmed and {len(shares)} extrapolated")
    print(f"{sum(share <= 1 for share in shares)} of those reach the error")
    print(f"their error over the wanted one: median {median(shares):.2g}, largest {max(shares):.2g}")


def main(words):
    warnings.simplefilter("ignore", ms.MpsymintWarning)
    mpmath.mp.dps = 120
    if words[:1] == ["--random"]:
        random_extrapolations(int(words[1]) if words[1:] else 40)
        return
    cases = TOO_LONG if "--extrapolated" in words else CASES
    words, ratios, reached = [word for word in words if word != "--extrapolated"], [], []
    for name, (system, until, wanted, coordinates, *seconds) in cases.items():
        if words and not any(word in name for word in words):
            continue
        until = Fraction(until)
        budget = {"max_seconds": seconds[0]} if seconds else {}
        try:
            best = ms.choose(system, until=until, error=wanted, coordinates=coordinates, **budget)
        except ms.ComputationError as refusal:
            print(f"{name:22} refused: {refusal}", flush=True)
            continue
        wanted = mpmath.mpf(wanted)
        true = ms.true_flow(system, until=until, digits=6 - int(mpmath.log10(wanted))).final
        share = error_of(system, best.scheme, best.step, until, best.bits, coordinates, true) / wanted
        reached.append(share <= 1)
        line = f"{name:22}  {best.scheme:18} {best.bits:3} bits {best.cost:>11,} kicks"
        line += f"  {'confirmed' if best.confirmed else 'extrapolated'}, {float(share):.2f} of the error"
        if not seconds:
            lowest, winner = brute_force(system, until, wanted, coordinates, true, best)
            ratios.append(best.cost / lowest)
            line += f", {ratios[-1]:.2f} of the cost of {winner}"
        print(line, flush=True)
    print(f"{sum(reached)} of {len(reached)} answers reach the error")
    if ratios:
        print(f"cost over the brute force's: median {median(ratios):.2f}, largest {max(ratios):.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
