"""The reference file of periodic orbits, each of which is proved to exist."""

import json

from mpsymint.periodic.search import periodic_orbit
from mpsymint.records.header_lines import header_bytes
from mpsymint.storage.sealed import VERSION
from mpsymint.systems.formulas.ode import ODE

FORMAT = "mpsymint orbits"
_DIGITS = 50
_GUESSES = {  # the equations, the start, the period, and the variable that is held
    "lorenz": (
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"},
        {"x": "-13.76", "y": "-19.58", "z": "27"},
        "1.56",
        "z",
    ),
    "van-der-pol": ({"x": "v", "v": "(1 - x^2)*v - x"}, {"x": "2", "v": "0"}, "6.7", "v"),
}


def orbits_bytes() -> bytes:
    """Find and prove the orbits, and return the content of their file."""
    header = {"format": FORMAT, "version": str(VERSION), "proved digits": str(_DIGITS)}
    lines = ["orbit,quantity,value"]
    for name, (equations, start, period, held) in _GUESSES.items():
        header |= {f"{name} equation {key}": formula for key, formula in equations.items()}
        orbit = periodic_orbit(ODE(equations, start), period=period, digits=_DIGITS, fix=held, prove=True)
        found = json.loads(orbit.to_json())
        numbers = {"period": found["period"], **found["state"]}
        for k, (real, imaginary) in enumerate(found["multipliers"], 1):
            numbers |= {f"multiplier {k} real": real, f"multiplier {k} imaginary": imaginary}
        lines += [f"{name},{quantity},{text}" for quantity, text in numbers.items()]
    return header_bytes(header) + "".join(line + "\n" for line in lines).encode()
