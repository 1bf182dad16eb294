"""Measure how far apart two states are.

A state is divided into parts, and each part has an error of its own. For N bodies a part is one body's
position or velocity. For other systems it is one variable.
"""

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, largest, nearest_whole, to_exact
from mpsymint.errors import InputError
from mpsymint.expressions.nodes import Expression, linear_terms, walk
from mpsymint.recent import recall
from mpsymint.systems.protocol import System, equations_of

_PERIODIC = ("sin", "cos", "tan")


def parts(system: System) -> list[slice]:
    """Return the slice of the state that each part takes up."""
    width = 3 if system.has_bodies else 1
    return [slice(k, k + width) for k in range(0, system.variable_count, width)]


def part_name(system: System, part: int) -> tuple[str | None, str]:
    """Return the name of a part's body, or None if there are no bodies, and the name of its quantity."""
    if system.has_bodies:
        return system.names[part // 2], ("position", "velocity")[part % 2]
    return None, system.columns[part]


def part_sizes(system: System, *states: Values) -> list[Exact]:
    """Return the size to which each part's error is relative.

    That is the largest position or velocity of any body in these states, or else the variable's own scale.
    """
    peaks = tuple(largest(column) for column in zip(*states))
    if not system.has_bodies:
        return [max(sizes) or mpq(1) for sizes in zip(peaks, *map(system.scales, states))]
    sizes = [largest(peaks[part]) for part in parts(system)]
    return [max(sizes[::2]) or mpq(1), max(sizes[1::2]) or mpq(1)] * len(system.names)


def difference(system: System, theirs: Values, ours: Values) -> Values:
    """Return their state less ours. Whole turns of an angle are left out, since many codes wrap angles."""
    change = [x - y for x, y in zip(theirs, ours)]
    if system.has_bodies or largest(change) <= 3:
        return tuple(change)
    for k in angles_of(system):
        ctx = context(to_exact(theirs[k]).denominator.bit_length() + 256)
        with ctx.active():
            turn = 2 * to_exact(ctx.pi)
        change[k] -= nearest_whole(change[k] / turn) * turn
    return tuple(change)


def relative_error(system: System, theirs: Values, ours: Values) -> Exact:
    """Return the largest relative difference between the two states in any part."""
    change = difference(system, theirs, ours)
    return max(largest(change[part]) / size for part, size in zip(parts(system), part_sizes(system, ours)))


def best_multiple(system: System, direction: Values, error: Values, sizes: list[Exact]) -> Exact:
    """Return the multiple of `direction` that is nearest to `error`, with each part in units of its size."""
    along = across = mpq(0)
    for part, size in zip(parts(system), sizes):
        along += sum(d * e for d, e in zip(direction[part], error[part])) / size**2
        across += sum(d * d for d in direction[part]) / size**2
    return along / across if across else mpq(0)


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
