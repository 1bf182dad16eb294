"""How far apart two states are."""

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, Values, largest, nearest_whole, to_exact
from mpsymint.systems.protocol import System
from mpsymint.validation.rows.angles import angles_of


def parts(system: System) -> list[slice]:
    """Each body's position and velocity, or else each variable."""
    width, size = (3, 6 * len(system.names)) if system.names else (1, len(system.columns))
    return [slice(k, k + width) for k in range(0, size, width)]


def part_name(system: System, part: int) -> tuple[str | None, str]:
    if system.names:
        return system.names[part // 2], ("position", "velocity")[part % 2]
    return None, system.columns[part]


def part_sizes(system: System, *states: Values) -> list[Exact]:
    """What errors are relative to: the largest position or velocity of any body, or the variable's scale."""
    peaks = tuple(largest(column) for column in zip(*states))
    if not system.names:
        return [max(sizes) or mpq(1) for sizes in zip(peaks, *map(system.scales, states))]
    sizes = [largest(peaks[part]) for part in parts(system)]
    return [max(sizes[::2]) or mpq(1), max(sizes[1::2]) or mpq(1)] * len(system.names)


def difference(system: System, theirs: Values, ours: Values) -> Values:
    """Return their state less ours. Whole turns of an angle are left out, since many codes wrap angles."""
    change = [x - y for x, y in zip(theirs, ours)]
    for k in angles_of(system) if not system.names and largest(change) > 3 else ():
        ctx = context(to_exact(theirs[k]).denominator.bit_length() + 256)
        with ctx.active():
            turn = 2 * to_exact(ctx.pi)
        change[k] -= nearest_whole(change[k] / turn) * turn
    return tuple(change)


def relative_error(system: System, theirs: Values, ours: Values) -> Exact:
    change = difference(system, theirs, ours)
    return max(largest(change[part]) / size for part, size in zip(parts(system), part_sizes(system, ours)))


def best_multiple(system: System, direction: Values, error: Values, sizes: list[Exact]) -> Exact:
    """The multiple of `direction` that is nearest to `error`, by least squares."""
    along = across = mpq(0)
    for part, size in zip(parts(system), sizes):
        along += sum(d * e for d, e in zip(direction[part], error[part])) / size**2
        across += sum(d * d for d in direction[part]) / size**2
    return along / across if across else mpq(0)
