"""Seeded runs of right codes on awkward systems, and of codes with a planted structural bug."""

import random
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np

import mpsymint as ms
from tests.support import orbits, peers
from tests.support.fast_code import FastCode

ROWS = 8
FAMILIES = {
    "moon": orbits.moon,
    "comet": orbits.comet,
    "eccentric": orbits.eccentric,
    "eight planets": lambda rng: orbits.packed(rng, 8),
    "test particles": orbits.dusty,
    "SI units": orbits.si_units,
    "binary star": orbits.binary_star,
    "massive comet": orbits.massive_comet,
}
REBOUND = [
    ("saba", {"type": "2"}, "SABA2", "jacobi"),
    ("saba", {"type": "4", "safe_mode": 0}, "SABA4", "jacobi"),
    ("saba", {"type": "CM_2"}, "SABAC2", "jacobi"),
    ("saba", {"type": "CL_4"}, "SABACL4", "jacobi"),
    ("saba", {"safe_mode": 0}, "ABA1064", "jacobi"),
    ("whfast", {}, "SABA1", "jacobi"),
    ("whfast", {"safe_mode": 0, "corrector": 11}, "SABA1:c11", "jacobi"),
    ("whfast", {"corrector": 5, "kernel": "LAZY"}, "lazy-kick:c5", "jacobi"),
    ("whfast", {"coordinates": "DEMOCRATICHELIOCENTRIC"}, "SABA1", "democratic"),
    ("whfast", {"coordinates": "WHDS"}, "SABA1", "poincare"),
    ("leapfrog", {}, "SABA1", "cartesian"),
    ("leapfrog", {"order": 6}, "leapfrog6", "cartesian"),
]


def _step_for(rng, system):
    """Return a step of two digits, such that the shortest period takes 30 to 300 steps."""
    return f"{float(system.orbital_time()) / rng.uniform(30, 300):.2g}"


def _write(path, times, states, clock, digits=None):
    number = repr if digits is None else f"{{:.{digits - 1}e}}".format
    lines = (
        ",".join([clock(t), str(body), *map(number, row)])
        for t, state in zip(times, states)
        for body, row in enumerate(state.tolist())
    )
    Path(path).write_text("t,body,x,y,z,vx,vy,vz\n" + "\n".join(lines))
    return path


def right_run(seed, folder, long=False):
    """Validate a correct code, and return its kind of arithmetic, a description and the report.

    A long run has two intervals of 1,000 to 10,000 steps.
    """
    rng, path = random.Random(seed), f"{folder}/{seed}.csv"
    family = rng.choice(list(FAMILIES))
    system = FAMILIES[family](rng)
    step, every = _step_for(rng, system), rng.choice([1, 4, 25, 100])
    kind = rng.choice(
        ["double"] * 14 + ["double, 12 digits", "double, 12 digits", "single", "single", "extended", "quad"]
    )
    options, rows = {"step": step, "executor": 1}, ROWS
    if long:
        every, rows = rng.choice([1000, 1000, 1000, 3000, 3000, 10_000]), 2
        options["max_steps"] = rows * (every + 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if kind.startswith("double"):
            integrator, settings, scheme, options["coordinates"] = rng.choice(REBOUND)
            sim, short = peers.simulation(system, float(step), integrator, **settings), rng.random() < 0.5
            clock, gap = rng.choice([repr, "{:g}".format]), float(step) * (every + rng.random())
            gap = float(f"{gap:.{rng.choice([2, 17])}g}")
            times, states = [0.0], [peers.state_of(sim)]
            for row in range(1, rows + 1):
                sim.integrate(row * gap) if short else sim.steps(every)
                times.append(sim.t)
                states.append(peers.state_of(sim))
            theirs = _write(path, times, states, clock, 12 if "digits" in kind else None)
            family += (
                f", {integrator} {settings}, {'short' if short else 'whole'} steps, clock {clock(0.1 + 0.2)}"
            )
        elif kind == "quad" or family in (
            "comet",
            "massive comet",
            "eccentric",
            "moon",
        ):  # beyond FastCode's solver
            scheme, bits = "SABA3", {"single": 24, "extended": 64, "quad": 113}[kind]
            ms.save_trajectory(
                ms.integrate(system, scheme, step=step, steps=rows * every, every=every, bits=bits),
                path,
                force=True,
            )
            theirs = path
        else:
            scheme, every = rng.choice(["SABA1", "SABA2", "SABA4"]), min(every, 300 if long else 25)
            if family == "SI units":  # cubes of lengths overflow a single
                system = FAMILIES["test particles"](rng)
                options["step"] = step = _step_for(rng, system)
            dtype = np.float32 if kind == "single" else np.longdouble
            theirs, options["every"] = FastCode(system, scheme, dtype).run(dtype(step), rows, every), every
        return kind, f"{family}, step {step}, every {every}", ms.validate(theirs, system, scheme, **options)


class Buggy(FastCode):
    """A code with one of `BUGS`. The number `which` chooses the body or the axis that it affects."""

    def __init__(self, system, scheme, dtype, bug, which):
        super().__init__(system, scheme, dtype)
        self.bug, self.body, self.axis = bug, 1 + which % (len(self.gm) - 1), which % 3

    def kepler_masses(self, flow):
        eta = np.cumsum(self.gm)
        wrong = {
            "eta before": eta[:-1],
            "star alone": 0 * eta[1:] + eta[0],
            "star and planet": eta[0] + self.gm[1:],
        }
        name, _, where = self.bug.partition(" in the ")
        return wrong[name] if name in wrong and flow in where else eta[1:]

    def pulls(self, r):
        pulls = super().pulls(r)
        if self.bug == "fixed star":
            pulls[0] = 0
        if self.bug == "body out of the forces":
            pulls[self.body, 1:] = pulls[1:, self.body] = 0
        if self.bug == "axis out of the forces":
            pulls[1:, 1:, self.axis] = 0
        return pulls

    def interaction(self, q):
        a = super().interaction(q)
        if self.bug == "no indirect term":
            forward, back = self.matrices()
            inertial = self.pulls(back @ q).sum(axis=1)
            a[2:] += (inertial - forward @ inertial)[2:]
        if self.bug == "body not kicked":
            a[self.body] = 0
        if self.bug == "axis not kicked":
            a[:, self.axis] = 0
        return a


BUGS = {  # Each bug, with words that a right diagnosis contains.
    "eta before in the drift": "eta_(i-1) in the drift, but not",
    "eta before in the drift and kick": "eta_(i-1) in the drift and in the kick",
    "star alone in the drift": "G m_0 in the drift, but not",
    "star alone in the kick": "G m_0 in the kick, but not",
    "star and planet in the drift": "(m_0 + m_i) in the drift, but not",
    "fixed star": "the planets do not pull on the first body",
    "no indirect term": "from the second on, a planet's kick ignores",
    "body out of the forces": "'p{body}' is left out of the forces",
    "axis out of the forces": "leave out the {axis} axis",
    "body not kicked": "'p{body}' is left out of the kicks",
    "axis not kicked": "the kicks leave out the {axis} axis",
    "output corrector": "output corrector",
    "scheme and coordinates": "SABA1, in democratic",
    "times in years": "unit of time of the rows' times",
    "velocities per year": "unit of time of the velocities",
}


def buggy_run(seed, folder):
    """Validate a code with a bug, and return the bug, its effect, the report, and the cause to expect.

    The effect is the error over one interval, in units of the correct code's round-off.
    """
    rng, bug = random.Random(seed), list(BUGS)[seed % len(BUGS)]
    lighter = Fraction(1, 10 ** rng.choice([0, 0, 2, 4, 6, 7, 8, 9]))
    system = orbits.packed(rng, rng.randint(2, 4)).with_eps(10 * lighter)
    system = system.starting_at(system.initial(64))
    scheme, step, every = (
        rng.choice(["SABA1", "SABA2", "SABA4"]),
        _step_for(rng, system),
        rng.choice([1, 5, 20]),
    )
    dtype = np.float32 if lighter == 1 and rng.random() < 0.5 else np.float64
    code = Buggy(system, scheme, dtype, bug, rng.randrange(12))
    if bug in ("output corrector", "scheme and coordinates"):
        settings = (
            {"corrector": 5} if bug == "output corrector" else {"coordinates": "DEMOCRATICHELIOCENTRIC"}
        )
        sim = peers.simulation(system, float(step), "whfast", **settings)
        states = np.array(
            [peers.state_of(sim)] + [sim.steps(every) or peers.state_of(sim) for _ in range(ROWS)]
        )
        scheme, dtype = "SABA1" if bug == "output corrector" else "SABA2", np.float64
    else:
        states = code.run(float(step), ROWS, every)
    times = [
        float(k * every * Fraction(step)) / (365.25 if bug == "times in years" else 1)
        for k in range(ROWS + 1)
    ]
    states[:, :, 3:] *= 365.25 if bug == "velocities per year" else 1
    right, exact = (
        FastCode(system, scheme, kind).run(float(step), 1, every)[1] for kind in (dtype, np.longdouble)
    )
    effect = np.inf if "year" in bug else np.abs(states[1] - exact).max() / np.abs(right - exact).max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = ms.validate(
            _write(f"{folder}/{seed}.csv", times, states, repr), system, scheme, step=step, executor=1
        )
    return bug, float(effect), report, BUGS[bug].format(body=code.body - 1, axis="xyz"[code.axis])
