"""Codes in C and in NumPy whose sums are plain or compensated, with faults of round-off to plant in them."""

import subprocess
from pathlib import Path

import numpy as np

from tests.support.fast_code import coefficients

BUILDS = {"strict": ["-frounding-math"], "fast-math": ["-ffast-math"]}
ROUNDINGS = ("nearest", "towards zero", "upward")


def build(folder):
    """Compile summing_code.c into this folder, once for each of `BUILDS`."""
    source = Path(__file__).with_name("summing_code.c")
    for name, flags in BUILDS.items():
        subprocess.run(["gcc", "-O2", *flags, source, "-o", Path(folder, name), "-lm"], check=True)


def weights_of(scheme, miss=0):
    """Return the weights of drifts and kicks in turn. The drifts exceed 1 by `miss` last places."""
    drifts, kicks, _ = coefficients(scheme, np.float64)
    return [float(x) for pair in zip(drifts, kicks) for x in pair] + [float(drifts[-1]) + miss * 2.0**-52]


def in_c(program, system, scheme, step, rows, every, *, jacobi=False, kahan=False, **faults):
    """Return the rows of the code in C. The faults are `early`, `rounding` and `miss`."""
    weights, mode = (
        weights_of(scheme, faults.get("miss", 0)),
        ROUNDINGS.index(faults.get("rounding", "nearest")),
    )
    numbers = [len(system.names), jacobi, kahan, faults.get("early", 0), mode, rows, every, len(weights) // 2]
    numbers += [step, *weights]
    start = system.initial(200)
    for k, body in enumerate(system.bodies):
        numbers += [float(system.G) * float(body.m), *start[6 * k : 6 * k + 6]]
    text = " ".join(repr(float(x)) for x in numbers)
    output = subprocess.run([program], input=text.encode(), capture_output=True, check=True).stdout
    return np.frombuffer(output).reshape(rows + 1, -1, 6)


def in_numpy(system, scheme, step, rows, every, kahan=(False, False), dtype=np.float64):
    """Return the rows of a pendulum, or of N bodies with straight drifts.

    `kahan` says whether the sums of the positions are compensated, and whether those of the velocities are.
    """
    start = np.array([float(x) for x in system.initial(200)], dtype)
    if system.names:
        state, gm = np.hsplit(start.reshape(-1, 6), 2), np.array([float(x) for x in system.gm], dtype)
        itself = np.eye(len(gm), dtype=dtype)

        def force(r):
            apart = r[None] - r[:, None]
            square = (apart * apart).sum(axis=2) + itself
            return (apart * (gm / (square * np.sqrt(square)))[:, :, None]).sum(axis=1)
    else:
        state, eps = list(start), dtype(float(system.eps))

        def force(q):
            return eps * np.sin(q)

    stages = [(k % 2, dtype(weight) * dtype(step)) for k, weight in enumerate(weights_of(scheme))]
    low, states = [dtype(0)] * 2, [np.hstack(state)]  # NumPy 1 would widen a single minus a plain 0
    for _ in range(rows):
        for k, t in stages * every:
            increment = t * (force(state[0]) if k else state[1]) - low[k]
            total = state[k] + increment
            if kahan[k]:
                low[k] = (total - state[k]) - increment
            state[k] = total
        states.append(np.hstack(state))
    return np.array(states)
