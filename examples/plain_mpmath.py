"""SABACn for the pendulum and for planets in Jacobi coordinates, in plain mpmath.

This is the map that `mpsymint.integrate` computes, written to be read, copied and ported. The sections are
those of Laskar and Robutel (2001). Set `mp.dps` before you call anything.
"""

from mpmath import mp


def sabac(n):
    """Return the stages of SABACn, each as a flow of H = A + εB with its weight."""
    # §7: the kicks are at γ_k = (1 + x_k)/2, where P_n(x_k) = 0, and d_k = 1/((1 − x_k²) P′_n(x_k)²).
    x, w = mp.gauss_quadrature(n, "legendre")
    gamma = [0, *((1 + x_k) / 2 for x_k in x), 1]
    d = [w_k / 2 for w_k in w]
    c = [gamma[k + 1] - gamma[k] for k in range(n + 1)]
    saba = [("A", c[0])]
    for k in range(n):
        saba += [("B", d[k]), ("A", c[k + 1])]
    # §9, Proposition 3: the term τ²ε² {{A,B},B} has the factor ½ Σ c_k B₂(δ), with δ the sum of earlier d's.
    factor = sum(c[k] * mp.bernpoly(2, sum(d[:k])) for k in range(n + 1)) / 2
    # §10: the flow of C = {{A,B},B} removes that term, with one half on each side.
    return [("C", -factor / 2), *saba, ("C", -factor / 2)]


def integrate(flows, q, v, stages, tau, steps):
    """Take some steps of length τ. Each is a product of flows (§2)."""
    for _ in range(steps):
        for flow, weight in stages:
            # §10 misprints the corrector's τ³ε² as τ. Here the flows B and C hold the factors ε and ε².
            q, v = flows[flow](q, v, weight * (tau**3 if flow == "C" else tau))
    return q, v


def pendulum(eps):
    """Return the flows of the pendulum (§8): A = p²/2, B = cos q, and so C = sin² q (§10)."""
    return {
        "A": lambda q, p, t: (q + t * p, p),
        "B": lambda q, p, t: (q, p + t * eps * mp.sin(q)),
        "C": lambda q, p, t: (q, p - t * eps**2 * mp.sin(2 * q)),
    }


def to_jacobi(gm, r):
    """Return the barycentre, and then each later vector less the barycentre of those before it (§8)."""
    centre, q = r[0], []
    for i in range(1, len(gm)):
        q.append(r[i] - centre)
        centre = centre + gm[i] / sum(gm[: i + 1]) * q[-1]
    return [centre, *q]


def from_jacobi(gm, q):
    """Undo `to_jacobi`. Both serve for positions, velocities and accelerations."""
    centre, r = q[0], []
    for i in reversed(range(1, len(gm))):
        centre = centre - gm[i] / sum(gm[: i + 1]) * q[i]
        r.insert(0, centre + q[i])
    return [centre, *r]


def kepler(q, v, mu, t):
    """Move a body along its ellipse for the time t, by Gauss's f and g functions (§8)."""
    r0 = mp.norm(q)
    a = 1 / (2 / r0 - mp.fdot(v, v) / mu)
    if a < 0:
        raise ValueError("this example follows ellipses only")
    n = mp.sqrt(mu / a**3)
    e_cos, e_sin = 1 - r0 / a, mp.fdot(q, v) / (n * a**2)

    def equation(x):  # Kepler's, for the change x of the eccentric anomaly, which is within 2 of n t
        return x - e_cos * mp.sin(x) + e_sin * (1 - mp.cos(x)) - n * t

    low, high = n * t - 2, n * t + 2
    for _ in range(20):  # bisection makes the secant method safe
        middle = (low + high) / 2
        low, high = (middle, high) if equation(middle) < 0 else (low, middle)
    x = mp.findroot(equation, (low, high))
    r = a * (1 - e_cos * mp.cos(x) + e_sin * mp.sin(x))
    f, g = 1 - a / r0 * (1 - mp.cos(x)), t - (x - mp.sin(x)) / n
    f_dot, g_dot = -n * a**2 / (r * r0) * mp.sin(x), 1 - a / r * (1 - mp.cos(x))
    return f * q + g * v, f_dot * q + g_dot * v


def pull(r):
    """Return Newton's r/|r|³."""
    return r / mp.norm(r) ** 3


def tide(r, shift):
    """Return the derivative of `pull` at r, along a shift."""
    return (shift - 3 * mp.fdot(r, shift) / mp.fdot(r, r) * r) / mp.norm(r) ** 3


def planets(gm):
    """Return the flows of bodies whose masses times G are `gm`. q and v are lists of Jacobi vectors."""
    bodies = range(len(gm))
    mu = [sum(gm[: i + 1]) for i in bodies]

    def interaction(law, *jacobi):
        """Return the acceleration a under B with `pull` and q, or (∂a/∂q)·shift with `tide`, q and shift."""
        inertial = [from_jacobi(gm, q) for q in jacobi]
        newton = [
            sum(gm[j] * law(*(r[j] - r[i] for r in inertial)) for j in bodies if j != i) for i in bodies
        ]
        a = to_jacobi(gm, newton)
        # §8: B is the whole attraction less the Kepler terms, which are in A.
        return [0 * a[0]] + [a[i] + mu[i] * law(*(q[i] for q in jacobi)) for i in bodies[1:]]

    def drift(q, v, t):  # §8: the barycentre coasts, and each body follows its Kepler orbit
        moved = [(q[0] + t * v[0], v[0])] + [kepler(q[i], v[i], mu[i], t) for i in bodies[1:]]
        return [q_i for q_i, _ in moved], [v_i for _, v_i in moved]

    def kick(q, v, t):  # §8: B depends on the positions alone
        return q, [v_i + t * a_i for v_i, a_i in zip(v, interaction(pull, q))]

    def corrector(q, v, t):  # §10: so does C = Σ m′_i a_i·a_i, with the Jacobi masses m′
        change = interaction(tide, q, interaction(pull, q))
        return q, [v_i - 2 * t * change_i for v_i, change_i in zip(v, change)]

    return {"A": drift, "B": kick, "C": corrector}


if __name__ == "__main__":
    mp.dps = 60
    tau = mp.mpf("0.5")
    print("pendulum:", *integrate(pendulum(mp.mpf("0.001")), 0, 1, sabac(4), tau, 20), sep="\n")

    gm = [mp.mpf(1), mp.mpf("0.001"), mp.mpf("0.0003")]
    r = to_jacobi(gm, [mp.matrix(x) for x in ([0, 0, 0], [1, 0, 0], [0, 2, 0])])
    v = to_jacobi(gm, [mp.matrix(x) for x in ([0, 0, 0], [0, 1, 0], ["-0.7", 0, "0.1"])])
    r, v = integrate(planets(gm), r, v, sabac(4), tau, 20)
    print("outer planet:", from_jacobi(gm, r)[2], sep="\n")
