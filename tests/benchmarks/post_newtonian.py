"""Time the post-Newtonian solar system against the Newtonian one, and against one pass of heyoka.

Usage: python -m tests.benchmarks.post_newtonian [DAYS [ROUNDS]]
It needs heyoka: pip install --only-binary :all: heyoka
"""

import sys
import time
from functools import partial
from itertools import permutations

import heyoka
import mpmath
import numpy as np

import mpsymint as ms
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import scientific
from tests.benchmarks.timing import best_times
from tests.support.helpers import AXES, distance

DIGITS = 20


def equations(gm, c):
    """Return the equations for heyoka, in their usual form, with U and Newton's accelerations summed once."""
    bodies = range(len(gm))
    state = np.array([heyoka.make_vars(*(f"{axis}{i}" for axis in AXES)) for i in bodies])
    r, v = state[:, :3], state[:, 3:]

    def dot(u, w):
        return heyoka.sum(list(u * w))

    def summed(vectors):
        return np.array([heyoka.sum(list(column)) for column in zip(*vectors)])

    pairs = {}
    for i, j in permutations(bodies, 2):
        d = r[max(i, j)] - r[min(i, j)]  # so that the two bodies share the products of their pair
        r2, sign = dot(d, d), heyoka.expression(c / c if i < j else -c / c)
        pairs[i, j] = d * sign, r2**-0.5, d * r2**-1.5 * sign
    others = [[j for j in bodies if j != i] for i in bodies]
    U = [heyoka.sum([gm[j] * pairs[i, j][1] for j in others[i]]) for i in bodies]
    a = [summed(pairs[i, j][2] * heyoka.expression(gm[j]) for j in others[i]) for i in bodies]

    def term(i, j):
        d, inverse, pull = pairs[i, j]
        bracket = -4.0 * U[i] - U[j] + dot(v[i], v[i]) + 2.0 * dot(v[j], v[j])
        bracket += -4.0 * dot(v[min(i, j)], v[max(i, j)]) - 1.5 * (dot(d, v[j]) * inverse) ** 2
        bracket += 0.5 * dot(d, a[j])
        along = dot(pull, 4.0 * v[i] - 3.0 * v[j])
        return (pull * bracket - (v[i] - v[j]) * along + a[j] * (3.5 * inverse)) * heyoka.expression(gm[j])

    rates = [a[i] + summed(term(i, j) for j in others[i]) * heyoka.expression(1 / (c * c)) for i in bodies]
    return list(zip(state.flat, np.hstack([v, rates]).flat))


def heyoka_pass(system, until, bits):
    """Return a function that runs heyoka, which is compiled here so that compiling is not timed.

    If `bits` is None, heyoka uses its type real128 with a tolerance that suits the digits.
    """

    def real(value):
        text = scientific(exact(value), 60)
        return heyoka.real(text, bits) if bits else heyoka.real128(text)

    start = np.array(list(map(real, system.initial(200))))
    options = {"prec": bits} if bits else {"tol": real(f"1e-{DIGITS + 2}")}
    model = equations(list(map(real, system.gm)), real(system.forces[0].c))
    integrator = heyoka.taylor_adaptive(
        model, start, fp_type=type(start.item(0)), compact_mode=True, **options
    )

    def run():
        integrator.time, integrator.state[:] = real(0), start
        integrator.propagate_until(real(until))
        return list(map(str, integrator.state))

    return run


def main(until=3650, rounds=2):
    """Print the CPU times. Ours are those of both runs of a check, after the code has been compiled."""
    mpmath.mp.dps = 60
    system = ms.load_system("solar-system", forces=[ms.PostNewtonian()])
    flow = partial(ms.true_flow, digits=DIGITS, prove=False, workers=1)
    ends = {}
    tasks = {
        "Newtonian": lambda: flow("solar-system", until=until).final,
        "post-Newtonian": lambda: flow(system, until=until).final,
        "heyoka, real": heyoka_pass(system, until, bits_for(DIGITS) + 6),
        "heyoka, real128": heyoka_pass(system, until, None),
    }
    flow(system, until=10)
    timed = {name: lambda name=name: ends.update({name: tasks[name]()}) for name in tasks}
    best = best_times(timed, rounds, time.process_time)
    for name, seconds in best.items():
        ratio = best["post-Newtonian"] / seconds
        gap = mpmath.nstr(distance(ends[name], ends["post-Newtonian"]), 2)
        print(f"{name:16} {seconds:7.2f} s; post-Newtonian/this {ratio:.2f}; difference {gap}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
