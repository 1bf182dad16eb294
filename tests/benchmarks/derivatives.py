"""Compare the derivatives of true flows with those of heyoka's variational equations, in digits and in time.

The campaign builds each random system from one tree, both as formulas and as heyoka's expressions, and heyoka
derives its own variational equations. Every third system must be proved, and the others are checked. The exit
status is 1 if a digit is wrong.

The timing sets the whole command with --no-prove against one pass of heyoka, without its compilation, at the
least precision that gives it as many right digits. The exit status is 1 if heyoka needs 4 s or more and wins.

Usage: python -m tests.benchmarks.derivatives campaign [FIRST_SEED [COUNT]]
       python -m tests.benchmarks.derivatives timing [WORKERS]
It needs heyoka: pip install --only-binary :all: heyoka
"""

import json
import subprocess
import sys
import time
from collections import Counter
from fractions import Fraction

import heyoka
import mpmath as mp
import numpy as np

import mpsymint as ms
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import to_fraction
from tests.support.helpers import COMMAND, distance, mpf
from tests.support.random_equations import built, random_case

MOST_SECONDS, LONGEST_SPAN, MOST_DIGITS = 10, 3, 25
EXTRA_BITS = {"from zero": 100, "decay": 40, "short": 200, "close passage": 100, "high power": 200}
TIMED = [("sun-jupiter-saturn", 40000, 30), ("outer-solar-system", 3652, 30)]  # system, until, digits


def real(x, bits):
    return heyoka.real(str(x.numerator), bits) / heyoka.real(str(x.denominator), bits)


def variational_solver(equations, start, bits, **options):
    """Return heyoka's integrator of the equations and of their derivatives by the initial state."""
    system = heyoka.var_ode_sys(equations, heyoka.var_args.vars)
    state = np.array([real(Fraction(x), bits) for x in start])
    return heyoka.taylor_adaptive(system, state, fp_type=heyoka.real, prec=bits, compact_mode=True, **options)


def matrix_in(solver):
    size = solver.n_orig_sv
    return mp.matrix(np.reshape([mp.mpf(str(x)) for x in solver.state[size:]], (size, size)).tolist())


def heyoka_matrix(case, bits):
    """Return the derivatives in the case's odd units, or None if heyoka does not get to the end."""
    symbols = [heyoka.expression(x.head) for x in case.variables]
    known = {x.head: symbol for x, symbol in zip(case.variables, symbols)} | {"t": heyoka.time}
    rates = [built(tree, known, heyoka, lambda x: heyoka.expression(real(x, bits))) for tree in case.formulas]
    if case.is_hamiltonian:
        slopes, half = [heyoka.diff(rates[0], x) for x in symbols], len(symbols) // 2
        rates = [*slopes[half:], *(-slope for slope in slopes[:half])]
    solver = variational_solver(list(zip(symbols, rates)), case.start, bits, opt_level=0)
    if case.kind == "high power":  # the series at zero has gaps, which heyoka takes for its end
        solver.propagate_until(real(case.until / 256, bits))
    if (
        solver.propagate_until(real(case.until, bits), max_steps=20_000)[0]
        != heyoka.taylor_outcome.time_limit
    ):
        return None
    units = mp.diag(list(map(mpf, case.units)))
    return units * matrix_in(solver) * mp.diag([1 / mpf(unit) for unit in case.units])


def findings(case, prove):
    """Yield what there is to count about one case, each with a remark if it should be shown."""
    digits, how = min(case.options["digits"], MOST_DIGITS), "proved" if prove else "checked"
    case.until = Fraction(max(-LONGEST_SPAN, min(LONGEST_SPAN, case.until)))
    bits = bits_for(digits) + 100 + EXTRA_BITS.get(case.kind, 0)
    right = heyoka_matrix(case, bits)
    try:
        result = ms.derivatives(
            case.system(),
            until=case.until * case.time_unit,
            digits=digits,
            prove=prove,
            workers=1,
            max_seconds=MOST_SECONDS,
        )
    except (ms.NotReached, ms.InputError) as error:
        yield (
            f"{how} runs refused where heyoka {'fails too' if right is None else 'gets through'}",
            str(error),
        )
        return
    yield f"{how} runs", None
    if right is None:
        yield f"{how} runs that heyoka cannot follow", "no comparison"
        return
    for i, row in enumerate(json.loads(result.to_json())["matrix"]):
        for k, text in enumerate(row):
            mantissa, _, exponent = text.partition("e")
            unit = mpf(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
            if text == "0":  # it must then be far below the last digit of its column's largest entry
                largest = max(abs(right[j, k]) / mpf(size) for j, size in enumerate(case.units))
                unit = largest * mpf(case.units[i]) / 10**digits
            yield f"{how} entries", None
            if abs(mpf(text) - right[i, k]) > 0.51 * unit:
                yield "WRONG", f"[{i}, {k}] = {text}, heyoka has {mp.nstr(right[i, k], digits + 3)}"


def campaign(first=0, count=200):
    """Print the findings for `count` seeds, and tell whether any digit was wrong."""
    counts, began = Counter(WRONG=0), time.process_time()
    for seed in range(first, first + count):
        case = random_case(seed)
        for finding, remark in findings(case, prove=seed % 3 == 0):
            counts[finding] += 1
            if remark:
                print(f"seed {seed}, {case.kind}: {finding}: {remark}", flush=True)
    print(f"{count} systems in {time.process_time() - began:.0f} s of CPU")
    for finding, number in sorted(counts.items()):
        print(f"{number:6} {finding}")
    return bool(counts["WRONG"])


def heyoka_pass(name, until, bits):
    """Return heyoka's matrix for built-in N bodies, and the seconds that its integration took."""
    system = ms.load_system(name)
    masses = [real(body.m, bits) for body in system.bodies]
    equations = heyoka.model.nbody(len(masses), masses=masses, Gconst=real(system.G, bits))
    solver = variational_solver(equations, map(to_fraction, system.initial(bits)), bits)
    began = time.perf_counter()
    solver.propagate_until(real(Fraction(until), bits))
    seconds = time.perf_counter() - began
    return matrix_in(solver), seconds


def timing(workers=2):
    """Print the times of both codes for each case, and tell whether heyoka won one that counts."""
    lost = False
    for name, until, digits in TIMED:
        line = f"derivatives {name} --until {until} --digits {digits} --no-prove --workers {workers} --json"
        began = time.perf_counter()
        printed = subprocess.run([*COMMAND, *line.split()], check=True, capture_output=True).stdout
        ours, columns = time.perf_counter() - began, list(zip(*json.loads(printed)["matrix"]))
        bits, missing = bits_for(digits) - 2, 0
        while True:  # our own rounding is up to half a unit in the last digit
            matrix, theirs = heyoka_pass(name, until, bits := bits + missing)
            error = max(distance(matrix.column(k), column) for k, column in enumerate(columns))
            if (missing := int(mp.ceil(mp.log(error * 10 ** (digits - 1), 2)))) <= 0:
                break
        print(
            f"{name} to t = {until}, {digits} digits, {len(columns)} columns: the command {ours:.1f} s, "
            f"heyoka at {bits} bits {theirs:.1f} s, ratio {ours / theirs:.2f}",
            flush=True,
        )
        lost |= ours >= theirs >= 4
    return lost


if __name__ == "__main__":
    mp.mp.dps = 300
    sys.exit({"campaign": campaign, "timing": timing}[sys.argv[1]](*map(int, sys.argv[2:])))
