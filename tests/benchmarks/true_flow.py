"""Taylor series against heyoka and mpmath, at equal error: python -m tests.benchmarks.true_flow

It needs  pip install --only-binary :all: heyoka
"""

import time
from functools import partial
from itertools import count

import heyoka
import mpmath
import numpy as np

import mpsymint as ms
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import exact, to_fraction
from mpsymint.arithmetic.printing import exact_text
from mpsymint.truth.taylor_nbody import TaylorNBody
from tests.benchmarks.timing import best_times
from tests.support.helpers import distance, mpf

PLANETS = ms.load_system("sun-jupiter-saturn")
START, CENTURY = PLANETS.initial(0), 36525


def one_pass(bits, until=CENTURY):
    return list(map(to_fraction, TaylorNBody(PLANETS, START, bits, 1).reach(exact(until))))


def heyoka_pass(bits):
    """Compiled once, outside the timing. Its default for this number type is the compact mode."""

    def real(value):
        return heyoka.real(exact_text(exact(value)), bits)

    model = heyoka.model.nbody(3, masses=[real(body.m) for body in PLANETS.bodies], Gconst=real(PLANETS.G))
    start = np.array(list(map(real, START)))
    integrator = heyoka.taylor_adaptive(model, start, fp_type=heyoka.real, prec=bits)

    def run():
        integrator.time, integrator.state[:] = real(0), start
        integrator.propagate_until(real(CENTURY))
        return list(map(str, integrator.state))

    return run


def odefun_pass(digits, until):
    gm = [mpf(to_fraction(x)) for x in PLANETS.gm]

    def rates(t, y):
        result = []
        for i in range(3):
            pull = [0, 0, 0]
            for j in {0, 1, 2} - {i}:
                r = [y[6 * j + k] - y[6 * i + k] for k in range(3)]
                strength = gm[j] / mpmath.sqrt(mpmath.fdot(r, r)) ** 3
                pull = [a + strength * x for a, x in zip(pull, r)]
            result += [*y[6 * i + 3 : 6 * i + 6], *pull]
        return [1000 * rate for rate in result]  # its steps are at most half a unit of time

    with mpmath.workdps(digits):
        return mpmath.odefun(rates, 0, [mpf(to_fraction(x)) for x in START])(mpf(until) / 1000)


def main():
    mpmath.mp.dps = 200
    right = ms.true_flow(PLANETS, until=CENTURY, digits=160).final
    for digits, target in ((30, 2), (70, 1), (150, 0.6)):
        theirs = heyoka_pass(bits_for(digits) + 6)
        error = distance(theirs(), right)
        bits = next(
            bits for bits in count(bits_for(digits) - 6, 2) if distance(one_pass(bits), right) <= error
        )
        checked = partial(ms.true_flow, PLANETS, until=CENTURY, digits=digits)
        best = best_times({"ours": partial(one_pass, bits), "heyoka": theirs, "checked": checked}, 5)
        print(
            f"{digits} digits, error {mpmath.nstr(error, 2)}: one pass {best['ours']:.2f} s, heyoka"
            f" {best['heyoka']:.2f} s, ratio {best['ours'] / best['heyoka']:.2f} (target {target});"
            f" the whole checked run {best['checked']:.1f} s"
        )
    began = time.perf_counter()
    theirs, seconds = odefun_pass(30, 3650), time.perf_counter() - began
    ours = best_times({"ours": partial(one_pass, bits_for(32), 3650)}, 5)["ours"]
    errors = [
        mpmath.nstr(distance(end, one_pass(200, 3650)), 2) for end in (theirs, one_pass(bits_for(32), 3650))
    ]
    print(
        f"Ten years at 30 digits: odefun takes {seconds / ours:.0f} times as long; "
        f"errors {errors[0]} and {errors[1]}"
    )


if __name__ == "__main__":
    main()
