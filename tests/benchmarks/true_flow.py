"""Compare the speed of our Taylor solver with heyoka's on N bodies, at equal error.

Usage: python -m tests.benchmarks.true_flow
It needs heyoka: pip install --only-binary :all: heyoka
"""

import subprocess
import sys
from functools import partial
from itertools import count

import heyoka
import mpmath
import numpy as np

import mpsymint as ms
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import exact, to_fraction
from mpsymint.arithmetic.printing import scientific
from mpsymint.truth.taylor import Taylor
from tests.benchmarks.timing import best_times
from tests.support.helpers import distance

CENTURY = 36525
CASES = [
    *(("sun-jupiter-saturn", CENTURY, digits) for digits in (30, 70, 150)),
    ("sun-jupiter-saturn", CENTURY // 10, 300),
    *(("solar-system", 365, digits) for digits in (30, 70)),
]


def one_pass(system, until, bits, backend="compiled"):
    """Return the final state of a single run of our Taylor solver, with no second run to check it."""
    return list(map(to_fraction, Taylor(system, system.initial(bits), bits, 1, backend).reach(exact(until))))


def heyoka_pass(system, until, bits):
    """Return a function that runs heyoka, which is compiled here so that compiling is not timed.

    If `bits` is None, heyoka uses its type real128, and its compact mode only for more than three bodies.
    """

    def real(value):
        text = scientific(exact(value), 400)
        return heyoka.real(text, bits) if bits else heyoka.real128(text)

    masses = [real(body.m) for body in system.bodies]
    model = heyoka.model.nbody(len(masses), masses=masses, Gconst=real(system.G))
    start = np.array(list(map(real, system.initial(2000))))
    options = {"fp_type": heyoka.real, "prec": bits} if bits else {"fp_type": heyoka.real128}
    options |= {"tol": real("1e-32"), "compact_mode": len(masses) > 3} if not bits else {}
    integrator = heyoka.taylor_adaptive(model, start, **options)

    def run():
        integrator.time, integrator.state[:] = real(0), start
        integrator.propagate_until(real(until))
        return list(map(str, integrator.state))

    return run


def compare(name, until, digits):
    """Raise our precision until our error is no larger than heyoka's, and print the times of both."""
    system = ms.load_system(name)
    right = ms.true_flow(system, until=until, digits=digits + 10).final
    kinds = {"real": bits_for(digits) + 6} | ({"real128": None} if digits <= 30 else {})
    for kind, their_bits in kinds.items():
        theirs = heyoka_pass(system, until, their_bits)
        error = distance(theirs(), right)
        bits = next(
            n for n in count(bits_for(digits) - 6, 2) if distance(one_pass(system, until, n), right) <= error
        )
        best = best_times(
            {"ours": partial(one_pass, system, until, bits), "heyoka": theirs}, 7 if digits < 99 else 2
        )
        print(
            f"{name} to t = {until}, {digits} digits, error {mpmath.nstr(error, 2)}: one pass "
            f"{best['ours']:.3f} s, "
            f"{kind} {best['heyoka']:.3f} s, ratio {best['ours'] / best['heyoka']:.2f}",
            flush=True,
        )


def main():
    """Compare all cases, and then time the solver without machine code, and the whole command."""
    mpmath.mp.dps = 350
    for case in CASES:
        compare(*case)
    planets = ms.load_system("sun-jupiter-saturn")
    best = best_times(
        {name: partial(one_pass, planets, CENTURY, 105, name) for name in ("compiled", "gmpy2")}, 1
    )
    print(f"Without llvmlite the first case takes {best['gmpy2']:.2f} s")
    line = f"-m mpsymint truth sun-jupiter-saturn --until {5 * CENTURY} --digits 70"
    best = best_times(
        {
            "ours": partial(subprocess.run, [sys.executable, *line.split()], check=True, capture_output=True),
            "heyoka": heyoka_pass(ms.load_system("sun-jupiter-saturn"), 5 * CENTURY, bits_for(70) + 6),
        },
        3,
    )
    print(
        f"The whole command, 70 digits for 500 years: {best['ours']:.1f} s, "
        f"{best['ours'] / best['heyoka']:.2f} of a pass"
    )


if __name__ == "__main__":
    main()
