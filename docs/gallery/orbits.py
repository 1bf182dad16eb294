"""Prove that Lorenz's equations have four short periodic orbits, and draw them."""

import matplotlib.pyplot as plt

import mpsymint as ms

EQUATIONS = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
GUESSES = {  # x, y and the period, where z = 27
    "AB": ("-13.8", "-19.6", "1.56"),
    "AAB": ("-12.6", "-17.0", "2.31"),
    "AAAB": ("-12.0", "-15.7", "3.02"),
    "AABB": ("-12.9", "-17.7", "3.08"),
}

figure, panels = plt.subplots(2, 2, sharex=True, sharey=True, layout="constrained")
for axes, (name, (x, y, period)) in zip(panels.flat, GUESSES.items()):
    guess = ms.ODE(equations=EQUATIONS, state={"x": x, "y": y, "z": 27})
    orbit = ms.periodic_orbit(guess, period=period, fix="z", digits=30, prove=True)
    print(f"{name:4} has the period {orbit.period}")
    run = ms.true_flow(orbit.system, until=str(orbit.period), every="0.005", digits=6)
    axes.plot([state["x"] for state in run], [state["z"] for state in run])
    axes.set_title(f"{name}, largest multiplier {float(orbit.multipliers[0][0]):.2f}")

figure.supxlabel("$x$")
figure.supylabel("$z$")
figure.savefig("orbits.png")
