"""Compare the true flow of random systems with heyoka's, digit by digit.

Each system is built from one tree, both as formulas and as heyoka's expressions, and heyoka differentiates a
Hamiltonian itself. Every third system is proved as well as checked. The exit status is 1 if a digit is wrong.

Usage: python -m tests.benchmarks.random_equations [FIRST_SEED [COUNT]]
It needs heyoka: pip install --only-binary :all: heyoka
"""

import sys
import time
from collections import Counter
from fractions import Fraction

import heyoka
import mpmath as mp
import numpy as np

import mpsymint as ms
from tests.support.helpers import mpf
from tests.support.random_equations import built, errors_in_last_places, random_case

SLOW_SECONDS, MOST_SECONDS = 3, 6
EXTRA_BITS = {"from zero": 300, "chaos": 80, "decay": 170, "short": 300, "close passage": 60}


def heyoka_states(case, times, bits):
    """Return the states at these times in the case's odd units, or None if heyoka does not get there."""

    def real(x):
        return heyoka.real(str(x.numerator), bits) / heyoka.real(str(x.denominator), bits)

    symbols = [heyoka.expression(x.head) for x in case.variables]
    known = {x.head: symbol for x, symbol in zip(case.variables, symbols)} | {"t": heyoka.time}
    rates = [built(tree, known, heyoka, lambda x: heyoka.expression(real(x))) for tree in case.formulas]
    if case.is_hamiltonian:
        slopes, half = [heyoka.diff(rates[0], x) for x in symbols], len(symbols) // 2
        rates = [*slopes[half:], *(-slope for slope in slopes[:half])]
    start = np.array([real(Fraction(x)) for x in case.start])
    solver = heyoka.taylor_adaptive(
        list(zip(symbols, rates)), start, fp_type=heyoka.real, prec=bits, compact_mode=True, opt_level=0
    )
    if case.kind == "high power":  # the series at zero has gaps, which heyoka takes for its end
        solver.propagate_until(real(case.until / 256))
    states = []
    for t in times:
        if solver.propagate_until(real(t), max_steps=20_000)[0] != heyoka.taylor_outcome.time_limit:
            return None
        states.append([mp.mpf(str(x)) * mpf(unit) for x, unit in zip(solver.state, case.units)])
    return states


def findings(case):
    """Yield what there is to count about one case, each with a remark if it should be shown."""
    digits, times = case.options["digits"], [case.until * Fraction(k, 3) for k in (1, 2, 3)]
    bits = 4 * digits + 60 + EXTRA_BITS.get(case.kind, 0)
    loose, right = (heyoka_states(case, times, bits + more) for more in (0, 40))
    system = case.system()
    for options in [case.options, *([{"digits": digits}] if "prove" in case.options else [])]:
        how, began = "proved" if "prove" in options else "checked", time.process_time()
        try:
            run = ms.true_flow(
                system,
                times=[t * case.time_unit for t in times],
                workers=1,
                max_seconds=MOST_SECONDS,
                **options,
            )
        except (ms.NotReached, ms.InputError) as error:
            yield f"{how} runs refused where heyoka {'gets through' if right else 'fails too'}", str(error)
            continue
        yield f"{how} runs", None
        if (seconds := time.process_time() - began) > SLOW_SECONDS:
            yield f"{how} runs slower than {SLOW_SECONDS} s", f"{seconds:.1f} s"
        if not (loose and right):
            yield f"{how} runs that heyoka cannot follow", "no comparison"
            continue
        states = sorted(run, key=lambda state: abs(state.exact_t))[1:]
        for state, rough, precise in zip(states, loose, right, strict=True):
            errors, others = (errors_in_last_places(system, state, x, digits) for x in (precise, rough))
            for k, (error, other) in enumerate(zip(errors, others)):
                remark = (
                    f"{case.variables[k].head} = {state[k]}, heyoka has {mp.nstr(precise[k], digits + 3)}"
                )
                if not abs(error - other) < 1e-3:
                    yield "numbers on which heyoka's two precisions differ", remark
                    continue
                yield f"{how} numbers", None
                if error > 0.51:
                    yield "WRONG", remark
                if state.digits[k] < digits and precise[k]:
                    is_small = abs(precise[k]) < 1e-4 * max(mpf(case.units[k]), abs(right[0][k]))
                    yield f"numbers with fewer digits, {'near' if is_small else 'far from'} zero", remark


def main(first=0, count=300):
    """Print the findings for `count` seeds, and tell whether any digit was wrong."""
    counts, began = Counter(), time.process_time()
    for seed in range(first, first + count):
        case = random_case(seed)
        with mp.workdps(200):
            for finding, remark in findings(case):
                counts[finding] += 1
                if remark:
                    print(f"seed {seed}, {case.kind}, {case.options}: {finding}: {remark}", flush=True)
    print(f"{count} systems in {time.process_time() - began:.0f} s of CPU")
    for finding, number in sorted(({"WRONG": 0} | counts).items()):
        print(f"{number:6} {finding}")
    return bool(counts["WRONG"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
