"""Show how long a solution of Lorenz's equations can stay right at each precision."""

from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms

EQUATIONS = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
START = {"x": Fraction("-15.8"), "y": Fraction("-17.48"), "z": Fraction("35.64")}


def solve(start):
    """Return the true flow from a start, with enough digits to show the smallest difference."""
    return ms.true_flow(ms.ODE(equations=EQUATIONS, state=start), until=130, every=1, digits=55)


def rounded(value, bits):
    """Return the nearest number to a fraction that has so many significant bits."""
    unit = Fraction(2) ** (int(abs(value)).bit_length() - bits)
    return round(value / unit) * unit


truth = solve(START)
figure, axes = plt.subplots(layout="constrained")
for name, bits, style in (
    ("single", 24, ":"),
    ("double", 53, "--"),
    ("quad", 113, "-."),
    ("160 bits", 160, "-"),
):
    run = solve({key: rounded(value, bits) for key, value in START.items()})
    errors = np.array([float(max(abs(a - b) for a, b in zip(*pair))) for pair in zip(run, truth)])
    print(f"{name}: the error passes 1 at t = {np.argmax(errors > 1)}")
    axes.semilogy(errors, style, label=name)

axes.set(xlabel="time", ylabel="largest error in $x$, $y$ or $z$")
axes.legend(title="start rounded to")
figure.savefig("lorenz.png")
