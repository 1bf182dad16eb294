"""Compare our speed with heyoka's on systems that are given by formulas, at equal error.

Usage: python -m tests.benchmarks.equations [NAME ...]
It needs heyoka: pip install --only-binary :all: heyoka
"""

import json
import subprocess
import sys
from functools import partial
from itertools import count

import heyoka
import mpmath
import numpy as np

import mpsymint as ms
from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.expressions.constants import constant_value
from mpsymint.expressions.nodes import walk
from tests.benchmarks.timing import best_times
from tests.benchmarks.true_flow import one_pass
from tests.support.helpers import COMMAND, DATA, distance

CASES = [
    case
    for case in json.loads((DATA / "equations" / "expected.json").read_text())
    if case.keys() >= {"until", "final"}
] + [{"file": "rossler.toml", "until": "1500"}]


def heyoka_pass(system, until, bits):
    """Return a function that runs heyoka on the equations that we derive. Compiling is done here, untimed."""

    def real(value):
        return heyoka.real(scientific(exact(value), 400), bits)

    field, made = system.field(), {}
    for node in walk(field.rates):
        operands = [made[x] for x in node.operands]
        if node.is_constant:
            made[node] = heyoka.expression(real(constant_value(node, bits + 64)))
        elif node.operation == "variable":
            made[node] = heyoka.time if node.value == "t" else heyoka.expression(node.value)
        elif node.operation == "add":
            made[node] = operands[0] + operands[1]
        elif node.operation == "mul":
            made[node] = operands[0] * operands[1]
        elif node.operation == "power" and node.value == 3:  # its general power fails at zero
            made[node] = operands[0] ** 2 * operands[0]
        elif node.operation == "power":
            made[node] = operands[0] ** float(node.value)
        else:
            made[node] = getattr(heyoka, node.operation)(*operands)
    equations = [(heyoka.expression(name), made[rate]) for name, rate in zip(field.names, field.rates)]
    start = np.array(list(map(real, system.initial(2000))))
    integrator = heyoka.taylor_adaptive(equations, start, fp_type=heyoka.real, prec=bits)

    def run():
        integrator.time, integrator.state[:] = real(0), start
        integrator.propagate_until(real(until))
        return list(map(str, integrator.state))

    return run


def compare(case, digits):
    """Run heyoka with `digits` digits, raise our precision until we are as accurate, and print the times."""
    path, until = DATA / "equations" / case["file"], case["until"]
    system = ms.load_system(path)
    right = ms.true_flow(system, until=until, digits=digits + 10).final
    theirs = heyoka_pass(system, until, bits_for(digits) + 6)
    ends = []
    first = best_times({"heyoka": lambda: ends.append(theirs())}, 1)
    error = distance(ends[0], right)
    bits = next(
        n for n in count(bits_for(digits) - 6, 3) if distance(one_pass(system, until, n), right) <= error
    )
    line = [*COMMAND, "truth", path, "--until", until, "--digits", str(digits)]
    ours = {"ours": partial(one_pass, system, until, bits)}
    best = best_times(ours | {"heyoka": theirs}, 3) if digits < 99 else first | best_times(ours, 1)
    for name, flags in (("command", []), ("checked", ["--no-prove"])):
        best |= best_times({name: partial(subprocess.run, line + flags, check=True, capture_output=True)}, 1)
    print(
        f"{path.stem}, {digits} digits: one pass {best['ours']:.3f} s, heyoka {best['heyoka']:.3f} s, "
        f"ratio {best['ours'] / best['heyoka']:.2f}; the default command {best['command']:.2f} s, "
        f"ratio {best['command'] / best['heyoka']:.2f}; with --no-prove {best['checked']:.2f} s, "
        f"default over that {best['command'] / best['checked']:.2f}",
        flush=True,
    )


def compare_pendulums():
    """Print the time of a pendulum that is given by formulas, relative to that of the built-in one."""
    by_formulas = ms.Hamiltonian(A="p^2/2", B="cos(q)", eps="0.001", coordinates={"q": 0}, momenta={"p": 1})
    for backend, steps in (("compiled", 100_000), ("gmpy2", 10_000)):
        for bits in (53, 113, 256):
            runs = {
                system: partial(
                    ms.integrate, system, "SABA4", step="0.1", steps=steps, bits=bits, backend=backend
                )
                for system in (by_formulas, ms.Pendulum())
            }
            ours, built_in = best_times(runs, 3).values()
            print(f"Pendulum by formulas over built-in, {backend}, {bits} bits: {ours / built_in:.2f}")


def main(names):
    """Compare the cases with these names, or all of them if there are no names."""
    mpmath.mp.dps = 350
    for digits in (50, 150):
        for case in CASES:
            if not names or case["file"].removesuffix(".toml") in names:
                compare(case, digits)
    if not names or "pendulum" in names:
        compare_pendulums()


if __name__ == "__main__":
    main(sys.argv[1:])
