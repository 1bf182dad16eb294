"""Imitate the round-off of any code of a given precision, by rounding the exact flows after each drift.

Running our own flows at that precision would not do. Our Kepler solver widens its precision on a hard arc,
and other solvers do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, largest
from mpsymint.core.flows import Flows, Inner
from mpsymint.core.gravity import dot, minus
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.processed import inverse
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.intervals.altered_systems import Alteration

_SHARPEST_TURN = 16


def round_off(bits: int, hosts: Sequence[int], state: Values) -> Alteration:
    """Return the alteration that adds round-off of this many bits to each drift, for use near `state`."""
    sizes = ([largest(state[6 * host + k :][:3]) for k in (0, 3)] for host in hosts)
    # Powers of two, so that intervals share what is compiled.
    offsets = tuple(tuple(size and mpq(2) ** binary_exponent(size) for size in pair) for pair in sizes)
    return _Noise(bits, offsets)


def with_separate_drifts(scheme: Scheme, bits: int) -> Scheme:
    """Return the scheme with empty kicks put in, so that its drifts are not merged and each is rounded.

    A code may stop at the end of each step, which can be at a pericentre. It may also apply an output
    corrector there, whose drifts go out and come back.
    """
    before, _, after = scheme.parts(bits)
    if list(before) != inverse(after):
        return scheme
    stop = "B", mpq(0)
    return Custom(
        [*([("A", mpq(2)), stop, ("A", mpq(-2)), stop] if before else []), *scheme.stages(bits), stop]
    )


@dataclass(frozen=True)
class _Noise:
    """An alteration that rounds the bodies after each drift."""

    bits: int
    offsets: tuple[tuple[Exact, ...], ...]
    """The distance and speed of each body's host, which a code in the inertial frame carries along."""

    def __call__(self, flows: Flows, system: NBody, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows with a drift that rounds, more coarsely where Kepler's equation loses digits."""
        lever = ctx.round(mpq(2) ** (ctx.bits - self.bits + 1))
        offsets = [list(map(ctx.round, pair)) for pair in self.offsets]

        def coarse(numbers: Sequence[Number], size: Number) -> list[Number]:
            """Adding a large number and taking it off again rounds to the last place of `size`."""
            large = lever * size
            return [x + large - large for x in numbers]

        def drift(state: Inner, t: Number) -> Inner:
            moved, rounded = flows.drift(state, t), {}
            for (k, old), new in zip(flows.bodies.of(state).items(), flows.bodies.of(moved).values()):
                r0, r1, v0, v1 = (ctx.sqrt(dot(u, u)) for u in (old, new, old[3:], new[3:]))
                length, speed = r0 + r1, v0 + v1
                if 0 not in flows.bodies.of(state) and speed:
                    # Terms cancel in Kepler's equation on a sharp turn or a long arc, and in the new distance
                    # on a deep fall.
                    turn = minus(new[3:], old[3:])
                    angle = t * speed / length
                    cancelled = 1 + _SHARPEST_TURN * dot(turn, turn) / (speed * speed) + angle * angle
                    length, speed = cancelled * length, cancelled * (v0 + r0 / r1 * v1)
                rounded[k] = coarse(new[:3], length + offsets[k][0]) + coarse(new[3:], speed + offsets[k][1])
            return flows.bodies.replaced(moved, rounded)

        return replace(flows, drift=drift)
