"""Find which variables of a system are angles, from the way in which its equations use them."""

from gmpy2 import mpq

from mpsymint.errors import InputError
from mpsymint.expressions.nodes import Expression, linear_terms, walk
from mpsymint.recent import recall
from mpsymint.systems.protocol import System, equations_of

_PERIODIC = ("sin", "cos", "tan")


def angles_of(system: System) -> list[int]:
    """Return the places of the variables that occur in the equations, but only as angles with period 2π.

    >>> from mpsymint import Pendulum
    >>> angles_of(Pendulum())
    [0]
    """
    return recall((angles_of, system.cache_key()), lambda: (_angles(system),))[0]


def _angles(system: System) -> list[int]:
    try:
        field = equations_of(system if system.eps else system.with_eps(mpq(1)))
    except (InputError, NotImplementedError):
        return []
    # A whole turn of these variables changes the node's value.
    changed_by: dict[Expression, set[str]] = {}
    for node in walk(field.roots):
        if node.operation == "variable":
            changed_by[node] = {node.value}
            continue
        operands = list(node.operands)
        if node.operation in _PERIODIC:
            terms = linear_terms(operands[0]).items()
            operands = [u for u, factor in terms if u.operation != "variable" or factor.denominator != 1]
        changed_by[node] = set().union(*(changed_by.get(u, ()) for u in operands))
    used = {node.value for node in changed_by if node.operation == "variable"}
    angles = used.difference(*(changed_by[root] for root in field.roots))
    return [k for k, name in enumerate(field.names) if name in angles]
