"""Compute orbital elements with only the digits that their state supports.

In each function, `unit` is the factor that turns radians into the unit of the angles.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import to_exact
from mpsymint.arithmetic.real import real
from mpsymint.errors import ComputationError
from mpsymint.results.derived import agreed
from mpsymint.systems.nbody.elements import Elements, elements_from_state
from mpsymint.systems.nbody.hierarchy import Orbit


def _elements(orbit: Orbit, ctx: Context, **degenerate: bool) -> Elements:
    return elements_from_state(tuple(map(ctx.round, orbit.state)), ctx.round(orbit.mu), ctx, **degenerate)


def rounded_elements(orbit: Orbit, bits: int, unit: Number, ctx: Context) -> Elements:
    """Return the elements of an orbit from a run at a fixed precision, rounded to that precision."""
    plain, noise = _elements(orbit, ctx), mpq(2) ** (3 - bits)
    a, e, *angles = _elements(orbit, ctx, planar=ctx.sin(plain.inc) <= noise, circular=plain.e <= noise)
    return Elements(*(real(to_exact(x), bits) for x in (a, e, *(angle * unit for angle in angles))))


def checked_elements(versions: Sequence[Orbit], digits: int, unit: Number, ctx: Context) -> Elements:
    """Return the elements of the first version of an orbit, with the digits that the others confirm."""
    negligible = mpq(10) ** min(2 - digits, -3)

    def vanishes(sizes: list[Number], directions: list[Number]) -> bool:
        """Tell whether a vector is so short, beside its uncertainty, that its direction is unknown."""
        turned = max(2 * abs(ctx.sin((angle - directions[0]) / 2)) for angle in directions)
        noise = max(abs(size - sizes[0]) for size in sizes) + turned * sizes[0]
        return bool(sizes[0] <= min(10**4 * noise, negligible))

    found = [_elements(orbit, ctx) for orbit in versions]
    planar = vanishes([ctx.sin(x.inc) for x in found], [x.Omega for x in found])
    found = [_elements(orbit, ctx, planar=planar) for orbit in versions]
    circular = vanishes([x.e for x in found], [x.omega for x in found])
    found = [_elements(orbit, ctx, planar=planar, circular=circular) for orbit in versions]

    elements, turn = {}, 2 * ctx.pi
    for key, (first, *others) in zip(Elements._fields, zip(*found)):
        if key in ("Omega", "omega") or (key == "M" and found[0].a > 0):
            others = [x - turn * round((x - first) / turn) for x in others]
            if first + ctx.pi <= max(abs(x - first) for x in others):  # half a turn is +π, as in a proof
                first, *others = (x + turn for x in (first, *others))
        scale = ctx.one if key in ("a", "e") else unit
        if (key == "e" and circular) or (key == "inc" and planar and first < 1):
            first, others = ctx.zero, [ctx.zero]
        elements[key] = agreed(to_exact(first * scale), (to_exact(x * scale) for x in others), digits)
        if not elements[key] and (key == "a" or max(abs(x - first) for x in others) * 10 > negligible):
            raise ComputationError(
                f"no digit of the element {key} of body {versions[0].body} can be checked, as on an orbit "
                "that is all but circular, parabolic or radial: ask for more digits, or use the state vector"
            )
    return Elements(**elements)
