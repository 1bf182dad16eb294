"""An N-body system as a plain table of state vectors, which reads back as a system file."""

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.records.names import name_cell
from mpsymint.systems.nbody.conversion import is_near
from mpsymint.systems.nbody.gravity import by_body
from mpsymint.systems.nbody.system import NBody

_DIGITS = 120


def exactness(system: NBody) -> str:
    if any(body.by_elements for body in system.bodies):
        return f"state vectors that came from elements are rounded to {_DIGITS} digits"
    return "every number is exact"


def system_table(system: NBody) -> str:
    lines, mass = [f"# Written by mpsymint; {exactness(system)}."], "m"
    units = system.units
    if not units or units.G != system.G:
        lines.append(f"# G = {exact_text(system.G)}")
    if units and is_near(system.G, units.G):  # a G of the user's own may contradict them
        lines.append(f"# units = {units}")
        mass = "m" if units.mass or system.G != 1 else "GM"
    lines.append(",".join(["name", mass, *system.columns]))
    for body, state in zip(system.bodies, by_body(system.initial(bits_for(_DIGITS)))):
        cells = [scientific(x, _DIGITS) if body.by_elements else exact_text(x) for x in state]
        lines.append(",".join([name_cell(body.name), exact_text(body.m), *cells]))
    return "\n".join(lines) + "\n"
