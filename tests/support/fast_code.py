"""A fast code as a user might write it, in NumPy at any dtype. It shares no formula with the package.

Kepler's equation is in the eccentric anomaly, the Jacobi transform is a matrix, the corrector's derivative is
a complex step, and the coefficients are the paper's closed forms.
"""

from fractions import Fraction

import numpy as np


def coefficients(name, dtype):
    """Return the drifts c, the kicks d and the corrector constant of SABAn or SABACn, for n from 1 to 4."""
    one = dtype(1)
    r3, r15, r30 = (np.sqrt(dtype(k)) for k in (3, 15, 30))
    outer, inner = np.sqrt(525 + 70 * r30) / 70, np.sqrt(525 - 70 * r30) / 70
    c, d, corrector = {
        "1": ([one / 2], [one], one / 12),
        "2": ([one / 2 - r3 / 6, r3 / 3], [one / 2], (2 - r3) / 24),
        "3": ([one / 2 - r15 / 10, r15 / 10], [5 * one / 18, 4 * one / 9], (54 - 13 * r15) / 648),
        "4": (
            [one / 2 - outer, outer - inner, 2 * inner],
            [one / 4 - r30 / 72, one / 4 + r30 / 72],
            dtype("0.003396775048208601331532157783492144"),
        ),
    }[name[-1]]
    n = int(name[-1])
    return c + c[: n + 1 - len(c)][::-1], d + d[: n - len(d)][::-1], corrector if "C" in name else 0 * one


def kepler(state, mu, t, tolerance=0):
    """Return the state after a time t on an elliptic orbit.

    It uses fixed-point iteration, so that a loose tolerance does leave an error.
    """
    r, v = state[:3], state[3:]
    r0 = np.sqrt(r @ r)
    a = 1 / (2 / r0 - v @ v / mu)
    n = np.sqrt(mu / a**3)
    e_cos, e_sin = 1 - r0 / a, r @ v / (n * a * a)
    x = n * t
    for _ in range(2000):
        before, x = x, n * t + e_cos * np.sin(x) - 2 * e_sin * np.sin(x / 2) ** 2
        if abs(x - before) <= max(tolerance, np.finfo(state.dtype).eps * abs(x) / 4):
            break
    versine = 2 * np.sin(x / 2) ** 2
    r1 = r0 + a * (e_cos * versine + e_sin * np.sin(x))
    f, g = 1 - a / r0 * versine, t + (np.sin(x) - x) / n
    f_dot, g_dot = -a * a * n * np.sin(x) / (r0 * r1), 1 - a / r1 * versine
    return np.concatenate([f * r + g * v, f_dot * r + g_dot * v])


def rounded(values, dtype):
    """Return exact fractions as an array of this type."""
    return np.array([np.longdouble(float(x)) + float(x - Fraction(float(x))) for x in values]).astype(dtype)


class FastCode:
    """SABAn in Jacobi coordinates. Plant a fault by changing `c`, `d`, `corrector`, `gm` or `tolerance`."""

    def __init__(self, system, scheme, dtype=np.float64):
        self.dtype, self.tolerance = dtype, 0
        self.c, self.d, self.corrector = coefficients(scheme, dtype)
        self.gm = rounded([system.G * body.m for body in system.bodies], dtype)
        self.start = rounded(system.initial(200), dtype).reshape(-1, 6)

    def matrices(self):
        """Return the matrix that converts to Jacobi coordinates, and its inverse."""
        count, eta = len(self.gm), np.cumsum(self.gm)
        forward, back = np.eye(count, dtype=self.dtype), np.eye(count, dtype=self.dtype)
        forward[0], back[:, 0] = self.gm / eta[-1], 1
        for i in range(1, count):
            forward[i, :i] = -self.gm[:i] / eta[i - 1]
            back[: i + 1, i] -= self.gm[i] / eta[i]
        return forward, back

    def kepler_masses(self, flow):
        """Return each planet's μ. A subclass may give the "drift" and the "kick" different ones."""
        return np.cumsum(self.gm)[1:]

    def pulls(self, r):
        """Return an array whose entry [i, j] is the acceleration of body i by body j."""
        apart = r[None] - r[:, None]
        squares = (apart * apart).sum(axis=2) + np.eye(len(r), dtype=self.dtype)
        return apart * (self.gm / (squares * np.sqrt(squares)))[:, :, None]

    def interaction(self, q):
        """Return the Jacobi accelerations without their Kepler parts."""
        forward, back = self.matrices()
        a = forward @ self.pulls(back @ q).sum(axis=1)
        q2 = (q[1:] * q[1:]).sum(axis=1)
        a[1:] += q[1:] * (self.kepler_masses("kick") / (q2 * np.sqrt(q2)))[:, None]
        a[0] = 0
        return a

    def drift(self, jacobi, t):
        """Return the Jacobi state after the Kepler motion over a time t."""
        moved = [
            kepler(body, mu, t, self.tolerance) for body, mu in zip(jacobi[1:], self.kepler_masses("drift"))
        ]
        return np.array([np.concatenate([jacobi[0, :3] + t * jacobi[0, 3:], jacobi[0, 3:]]), *moved])

    def kick(self, jacobi, t):
        """Return the Jacobi state after the interaction over a time t."""
        return np.hstack([jacobi[:, :3], jacobi[:, 3:] + t * self.interaction(jacobi[:, :3])])

    def correct(self, jacobi, t):
        """Return the Jacobi state after the corrector's flow over a time t."""
        q, tiny = jacobi[:, :3], self.dtype(2.0**-20)
        change = self.interaction(q + 1j * tiny * self.interaction(q)).imag / tiny
        return np.hstack([q, jacobi[:, 3:] - 2 * t * change]).astype(self.dtype)

    def step(self, state, tau):
        """Return the inertial state after one step."""
        forward, back = self.matrices()
        half = -self.corrector * tau**3 / 2
        jacobi = self.correct(forward @ state, half) if half else forward @ state
        for c, d in zip(self.c, self.d):
            jacobi = self.kick(self.drift(jacobi, c * tau), d * tau)
        jacobi = self.drift(jacobi, self.c[-1] * tau)
        return back @ (self.correct(jacobi, half) if half else jacobi)

    def run(self, tau, rows, every):
        """Return the start and `rows` states `every` steps apart, with shape (rows + 1, bodies, 6)."""
        states = [self.start]
        for _ in range(rows):
            state = states[-1]
            for _ in range(every):
                state = self.step(state, self.dtype(tau))
            states.append(state)
        return np.array(states)


def write_csv(path, states, interval, digits=17):
    """Write states that are `interval` apart in time, with a line for each body, and return the path."""
    lines = ["t,body,x,y,z,vx,vy,vz"]
    for k, state in enumerate(states):
        for body, row in enumerate(state):
            cells = (np.format_float_scientific(x, precision=digits - 1, unique=False) for x in row)
            lines.append(",".join([repr(k * interval), str(body), *cells]))
    with open(path, "w") as file:
        file.write("\n".join(lines) + "\n")
    return path


def relativity(mu, c, factor=1):
    """Return relativity as a force, which maps heliocentric positions and the time to accelerations."""
    return lambda r, t: -factor * 6 * (mu / c) ** 2 * r / (r * r).sum(axis=1)[:, None] ** 2


def oblateness(mu, J2R2, J4R4=0, axis=(0, 0, 1)):
    """Return the force of the first body's J2 and J4, in the same form as `relativity`."""
    pole = np.array(axis) / np.linalg.norm(axis)

    def force(r, t):
        d = np.sqrt((r * r).sum(axis=1))[:, None]
        u = (r @ pole)[:, None] / d
        second = 1.5 * J2R2 / d**4 * ((5 * u**2 - 1) * r / d - 2 * u * pole)
        fourth = (
            J4R4 / d**6 * (15 / 8 * (21 * u**4 - 14 * u**2 + 1) * r / d - 2.5 * u * (7 * u**2 - 3) * pole)
        )
        return mu * (second + fourth)

    return force


class ForcedCode(FastCode):
    """The code with extra forces. Plant a fault by changing `reaction`, `holds_time` or the forces."""

    reaction, holds_time = 1, False

    def __init__(self, system, scheme, *forces):
        super().__init__(system, scheme)
        self.forces, self.t, self.step_start = forces, 0.0, 0.0

    def extra(self, r):
        """Return the extra accelerations of all bodies, with the reaction on the first."""
        time = self.step_start if self.holds_time else self.t
        f = sum((force(r[1:] - r[0], time) for force in self.forces), 0 * r[1:])
        return np.vstack([-self.reaction * self.gm[1:] @ f / self.gm[0], f])

    def interaction(self, q):
        forward, back = self.matrices()
        a = super().interaction(q)
        a[1:] += (forward @ self.extra(back @ q))[1:]
        return a

    def drift(self, jacobi, t):
        self.t += t
        return super().drift(jacobi, t)

    def step(self, state, tau):
        self.t = self.step_start
        state = super().step(state, tau)
        self.step_start += tau
        return state


class DemocraticCode(ForcedCode):
    """One step is the flows in `order`: the kick K, the jump J and the drift D. States are barycentric."""

    order = "D J K J D"

    def step(self, state, tau):
        gm, letters = self.gm, self.order.split()
        x = np.hstack([state[1:, :3] - state[0, :3], state[1:, 3:]])
        for letter in letters:
            t, r = tau / letters.count(letter), np.vstack([np.zeros(3), x[:, :3]])
            if letter == "D":
                x = np.array([kepler(body, gm[0], t) for body in x])
            elif letter == "J":
                x[:, :3] += t * gm[1:] @ x[:, 3:] / gm[0]
            else:
                x[:, 3:] += t * (self.pulls(r)[1:, 1:].sum(axis=1) + self.extra(r)[1:])
        star = -np.concatenate([gm[1:] @ x[:, :3] / gm.sum(), gm[1:] @ x[:, 3:] / gm[0]])
        x[:, :3] += star[:3]
        return np.vstack([star, x])
