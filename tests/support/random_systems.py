"""Random systems as cells, and the states that those cells mean. Nothing here comes from mpsymint."""

from dataclasses import dataclass
from math import acos, atan, atan2, cos, pi, sin, sinh, sqrt, tan, tanh

import numpy as np
from scipy.optimize import brentq

G_SI, AU, DAY = 6.6743e-11, 149_597_870_700.0, 86_400.0
SI = {"au": AU, "km": 1e3, "m": 1.0, "s": 1.0, "day": DAY, "yr": 365.25 * DAY, "rad": 1.0, "deg": pi / 180}
SI |= {"Msun": 2.9591220828411956e-4 * AU**3 / DAY**2 / G_SI, "kg": 1.0}
SI |= {"Mjup": 1.2668653e17 / G_SI, "Mearth": 3.986004e14 / G_SI}
UNITS = {
    "length": ("au", "km", "m"),
    "time": ("day", "yr", "s"),
    "mass": ("Msun", "Mjup", "Mearth", "kg"),
    "speed": ("km/s", "m/s", "au/day", "au/yr"),
    "angle": ("deg", "rad"),
    "rate": ("deg/day", "rad/s", "rad/yr"),
}
CARTESIAN = ("x", "y", "z", "vx", "vy", "vz")
ANGLES = ("inc", "Omega", "omega", "pomega", "M", "f", "lambda")
KIND = dict.fromkeys(("x", "y", "z", "a", "q"), "length") | dict.fromkeys(("vx", "vy", "vz"), "speed")
KIND |= dict.fromkeys(ANGLES, "angle") | {"m": "mass", "P": "time", "T": "time", "n": "rate"}


def size_of(unit):
    top, _, bottom = unit.partition("/")
    return SI[top] / SI.get(bottom, 1)


@dataclass
class Drawn:
    keys: list
    rows: list  # of dicts in SI, where None is a blank cell
    primaries: list  # a row's number, or None


def draw_system(rng, family, G):
    """`family` is cartesian, planar, elements or moons."""
    masses = [rng.uniform(0.3, 2) * SI["Msun"]]
    masses += [rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(23, 27.5) for _ in range(rng.randint(1, 5))]
    if family in ("elements", "moons"):
        return _draw_orbits(rng, masses, G, moons=family == "moons")
    keys = ["m", *(key for key in CARTESIAN if family == "cartesian" or "z" not in key)]
    rows = []
    for m in masses:
        scale = {"length": 5 * AU, "speed": 2e4}
        rows.append({"m": m} | {key: rng.gauss(0, scale[KIND[key]]) for key in keys[1:]})
        rows[-1] |= {key: 0.0 for key in keys[2:] if rng.random() < 0.15}
    if rng.random() < 0.6:
        rows[0] |= dict.fromkeys(keys[1:], rng.choice([None, 0.0]))
    return Drawn(keys, rows, [None] * len(rows))


def _draw_orbits(rng, masses, G, moons):
    size, phase = rng.choice("aaPnq"), rng.choice(["M", "M", "f", "lambda", "T"])
    angles = ["inc", "Omega", rng.choice(["omega", "pomega"]), phase]
    keys = ["m", size, "e", *rng.choice([angles, angles, angles, ["inc", phase], []])]
    # Programs differ on the longitudes of a retrograde orbit, so none is drawn.
    steepest = 1.5 if {"pomega", "lambda"} & set(keys) else 3.0
    rows, primaries = [{"m": masses[0]} | dict.fromkeys(keys[1:], rng.choice([None, None, 0.0]))], [None]
    for k, m in enumerate(masses[1:], 1):
        hosts = [j for j in range(1, k) if masses[j] > m and primaries[j] in (None, 0)]
        primary = rng.choice([None, 0, *hosts * 4]) if moons else None
        a = rng.uniform(1, 1.5) * (k * 2e8 if primary else 0.2 * AU * 2**k)
        e = rng.uniform(0, 0.9)
        if size in "aq" and phase != "lambda" and rng.random() < 0.2:
            a, e = -a, rng.uniform(1.1, 3)
        n = sqrt(G * (masses[primary or 0] + m) / abs(a) ** 3)
        drawn = {key: rng.uniform(0, 2 * pi) for key in ANGLES}
        drawn |= {"m": m, "a": a, "q": a * (1 - e), "n": n, "P": 2 * pi / n, "e": e}
        drawn |= {"inc": rng.uniform(0, steepest), "T": rng.uniform(-3, 3) / n}
        if e > 1:
            drawn["f"] = rng.uniform(-0.8, 0.8) * acos(-1 / e)
        optional = [key for key in keys if key in ANGLES or (key == "e" and e < 1)]
        rows.append({key: drawn[key] for key in keys} | {key: None for key in optional if rng.random() < 0.1})
        primaries.append(primary)
    return Drawn(keys, rows, primaries)


def states_of(rows, primaries, G, heliocentric):
    """Each body's x, y, z, vx, vy, vz, from rows in SI with no blanks."""
    states = []
    for k, (row, primary) in enumerate(zip(rows, primaries)):
        if "x" in row or not k:
            states.append(np.array([row.get(key, 0.0) for key in CARTESIAN]))
            continue
        about = list(range(1 if heliocentric else k)) if primary is None else [primary]
        mass = sum(rows[j]["m"] for j in about)
        centre = sum(rows[j]["m"] * states[j] for j in about) / mass
        states.append(centre + _on_orbit(row, G * (mass + row["m"])))
    return np.array(states)


def _on_orbit(row, mu):
    e, inc, node = row["e"], row.get("inc", 0), row.get("Omega", 0)
    if "P" in row or "n" in row:
        a = (mu / (row.get("n") or 2 * pi / row["P"]) ** 2) ** (1 / 3)
    else:
        a = row.get("a") or row["q"] / (1 - e)
    omega = row["pomega"] - node if "pomega" in row else row.get("omega", 0)
    M = row["lambda"] - node - omega if "lambda" in row else row.get("M", 0)
    if "T" in row:
        M = -row["T"] * sqrt(mu / abs(a) ** 3)
    f = row["f"] if "f" in row else _true_anomaly(M, e)
    p, u = a * (1 - e * e), omega + f
    to_node = np.array([cos(node), sin(node), 0])
    ahead = np.array([-sin(node) * cos(inc), cos(node) * cos(inc), sin(inc)])
    outward, onward = cos(u) * to_node + sin(u) * ahead, cos(u) * ahead - sin(u) * to_node
    velocity = sqrt(mu / p) * (e * sin(f) * outward + (1 + e * cos(f)) * onward)
    return np.concatenate([p / (1 + e * cos(f)) * outward, velocity])


def _true_anomaly(M, e):
    if e > 1:
        H = brentq(lambda H: e * sinh(H) - H - M, -20, 20, xtol=1e-15)
        return 2 * atan(sqrt((e + 1) / (e - 1)) * tanh(H / 2))
    E = brentq(lambda E: E - e * sin(E) - M, M - 1, M + 1, xtol=1e-15)
    return 2 * atan2(sqrt(1 + e) * tan(E / 2), sqrt(1 - e))
