"""Show that the corrector turns an error of tau^2 eps^2 into one of tau^4 eps^2."""

from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms

pendulum = ms.Pendulum(eps="0.001")
steps = [Fraction(1, 2**k) for k in range(1, 8)]
taus = np.array(steps, dtype=float)

figure, axes = plt.subplots(layout="constrained")
for scheme, power, marker in ("SABA4", 2, "o"), ("SABAC4", 4, "s"):
    runs = [ms.integrate(pendulum, scheme, step=step, until=8, every=1, digits=40) for step in steps]
    errors = np.array([float(run.energy_error) for run in runs])
    print(f"{scheme}: slope {np.log2(errors[-2] / errors[-1]):.2f}")

    axes.loglog(taus, errors, marker, label=scheme)
    guide = errors[-1] * (taus / taus[-1]) ** power
    axes.loglog(taus, guide, "k--" if power == 2 else "k:", label=rf"$\propto\tau^{power}\varepsilon^2$")

axes.set(xlabel=r"step $\tau$", ylabel="largest relative energy error")
axes.legend()
figure.savefig("slopes.png")
