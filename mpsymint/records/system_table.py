"""An N-body system as a plain table of state vectors, which reads back as a system file."""

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.records.names import name_cell
from mpsymint.systems.nbody.gravity import by_body
from mpsymint.systems.nbody.system import NBody

_DIGITS = 120


def exactness(system: NBody) -> str:
    if any(body.by_elements for body in system.bodies):
        return f"state vectors that came from elements are rounded to {_DIGITS} digits"
    return "every number is exact"


def system_table(system: NBody) -> str:
    lines = [f"# Written by mpsymint; {exactness(system)}.", f"# G = {exact_text(system.G)}"]
    if system.units:
        lines.append(f"# units = {system.units}")
    lines.append(",".join(["name", "m", *system.columns]))
    for body, state in zip(system.bodies, by_body(system.initial(bits_for(_DIGITS)))):
        cells = [scientific(x, _DIGITS) if body.by_elements else exact_text(x) for x in state]
        lines.append(",".join([name_cell(body.name), exact_text(body.m), *cells]))
    return "\n".join(lines) + "\n"
