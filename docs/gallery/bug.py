"""Find a mistyped constant in a fast code, although its energy error looks right."""

import matplotlib.pyplot as plt
import numpy as np

import mpsymint as ms

EPS, STEP = 0.25, 0.5


def fast_saba2(c1):
    """Return rows of t, q and p for the pendulum H = p^2/2 + EPS cos q."""
    q, p = 1.0, 0.0
    rows = [(0.0, q, p)]
    for k in range(1, 101):
        q += c1 * STEP * p
        p += STEP / 2 * EPS * np.sin(q)
        q += (1 - 2 * c1) * STEP * p
        p += STEP / 2 * EPS * np.sin(q)
        q += c1 * STEP * p
        rows.append((k * STEP, q, p))
    return np.array(rows)


pendulum = ms.Pendulum(eps=EPS, q0=1, p0=0)
exact = ms.exact_map(pendulum, "SABA2", step=STEP, steps=100, every=1, digits=20).to_numpy()

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for name, c1, style in ("right", 0.21132486540518711, "-"), ("mistyped", 0.21132486450518711, "--"):
    rows = fast_saba2(c1)
    report = ms.validate(rows, pendulum, "SABA2", step=STEP)
    print(report if not report.passed else f"The {name} constant passes.")

    t, q, p = rows.T
    energy = p**2 / 2 + EPS * np.cos(q)
    left.plot(t, energy / energy[0] - 1, style, label=name)
    right.semilogy(t[1:], np.hypot(*(rows[1:, 1:] - exact[1:]).T), style, label=name)

left.set(xlabel="time", ylabel="relative energy error")
right.set(xlabel="time", ylabel="distance from the exact map")
right.legend()
figure.savefig("bug.png")
