"""Prove that a periodic orbit exists near the result of Newton's method. docs/proof.md has the argument."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from flint import arb, arb_mat
from gmpy2 import mpq

from mpsymint.arithmetic.balls import UNIT, Accuracy, Ball, Balls, Unproved, ball, finite, midpoint, precision
from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import ComputationError
from mpsymint.expressions.enclosures import constant_ball
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.expressions.nodes import Expression, expression, names_in
from mpsymint.periodic.driving import repeats
from mpsymint.proof.batches import Workers
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.flows import FlowProver
from mpsymint.proof.krawczyk import enclosed_root
from mpsymint.proof.prover import Prover
from mpsymint.systems.enclosed_start import enclosed_start
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import Variational, inputs_of, natural_scales

_GUARD_BITS = 40
_JACOBIAN_BITS = 64
_WIDEST = 2**-8  # of a variable's scale
_ON_THE_WAY = mpq(391, 1024)  # of the period; no simple fraction, at which a shorter orbit might close


class ProvedOrbit(NamedTuple):
    """Balls that contain the start and the period of a true orbit, and the flow's derivative along it."""

    start: list[Ball]
    period: Ball
    monodromy: arb_mat
    ones: int
    """How many multipliers are known to be 1: one if the system is autonomous, and two if it conserves H."""


class _Return(NamedTuple):
    """Balls around the solutions from a box of starts, after any period in a ball."""

    end: Sequence[Ball]
    rates: Sequence[Ball]
    derivative: arb_mat
    has_moved: bool
    """Whether each of these solutions has left the box on the way."""


def prove_orbit(
    system: System,
    start: Values,
    period: Exact | Expression,
    held: Collection[str],
    bits: int,
    backend: str,
) -> ProvedOrbit:
    """Enclose a periodic orbit from a start and a period that are good to about `bits`, or raise `Unproved`.

    The variables that `held` names keep the system's own initial values exactly. If it names "period", the
    period is exactly the one given.
    """
    if system.has_bodies:
        raise Unproved("the symmetries of N bodies keep their orbits from being isolated")
    field, size = equations_of(system), len(start)
    is_driven = "t" in names_in(field.roots)
    if is_driven and not ("period" in held and repeats(field.roots, expression(period))):
        raise Unproved("the equations are not shown to have this period in t: hold it at a formula like 2*pi")
    is_conservative = isinstance(system, Hamiltonian | Pendulum) and not is_driven
    free = [k for k, name in enumerate([*field.names, "period"]) if name not in held]
    if len(free) != size - is_conservative:
        raise Unproved(f"the proof needs {1 + is_conservative} of the variables and the period to be held")
    accuracy = Accuracy(bits + _GUARD_BITS, _JACOBIAN_BITS)
    variational = Variational(system.starting_at(start), inputs_of(system, None))
    with precision(accuracy.bits):
        guess = [*enclosed_start(system, accuracy.bits), constant_ball(expression(period), accuracy.bits)]
        guess[:size] = [ball(x) if k in free else guess[k] for k, x in enumerate(start)]
        # A variable that Newton's method has brought to zero has a scale only at the system's own start.
        sizes = map(max, natural_scales(system, start), natural_scales(system, system.initial(64)))
        scales = [*map(ball, sizes), guess[size]]
        closed = _steepest(_energy_slopes(field, guess[:size]), scales) if is_conservative else None
        rows, returns = [i for i in range(size) if i != closed], list[_Return]()

        def moved(shifts: list[Ball]) -> list[Ball]:
            """Return the start and the period, with the free ones shifted in units of their scales."""
            shift = dict(zip(free, shifts))
            return [x + scales[k] * shift[k] if k in free else x for k, x in enumerate(guess)]

        def equations(shifts: list[Ball]) -> tuple[list[Ball], arb_mat]:
            if not all(abs(shift) < arb(2) ** -(bits // 4) for shift in shifts):
                raise Unproved("no isolated orbit is close to this start and period")
            *box, duration = moved(shifts)
            returns.append(found := _returned(variational, box, duration, scales, accuracy, backend))
            slopes = [[*row, rate] for row, rate in zip((found.derivative - 1).tolist(), found.rates)]
            matrix = arb_mat([[slopes[i][k] * scales[k] / scales[i] for k in free] for i in rows])
            return [(found.end[i] - box[i]) / scales[i] for i in rows], matrix

        if (root := enclosed_root(equations, [arb(0)] * len(free))) is None:
            raise Unproved("the orbit may not be isolated among those with the values that are held")
        *state, duration = moved(root)
        over_box = returns[-1]
        if not over_box.has_moved:
            raise Unproved("the solution may be an equilibrium")
        if closed is not None:
            between = [x.union(y) for x, y in zip(state, over_box.end)]
            if _energy_slopes(field, between)[closed].contains(0):
                raise Unproved(f"the conservation of H does not show that {field.names[closed]} returns")
    return ProvedOrbit(state, duration, over_box.derivative, 0 if is_driven else 1 + is_conservative)


def _returned(
    system: Variational, box: list[Ball], period: Ball, scales: list[Ball], accuracy: Accuracy, backend: str
) -> _Return:
    """Follow the solutions from a box, with their derivatives by the start, for a ball of periods."""
    if not period > 0:
        raise Unproved("the period may not be positive")
    size, middle, field = len(box), midpoint(period), equations_of(system)
    try:
        prover = FlowProver(system, accuracy, 1, backend, workers=Workers(until=middle))
        prover.on_step = partial(_check_width, scales[:size])
        prover.ellipsoid = Ellipsoid.around([*box, *(arb_mat(size, size) + 1).entries()])
        on_the_way, end = prover.reach(middle * _ON_THE_WAY), prover.reach(middle)
    except ComputationError as error:
        raise Unproved(str(error)) from None
    assert on_the_way and end
    clock = ball(system.start_clock + middle)
    *end, clock = _nearby(field.with_clock, [*end, clock], period.rad() * UNIT)
    has_moved = not all(x.overlaps(y) for x, y in zip(box, on_the_way))
    derivative = arb_mat(size, size, end[size:]).transpose()
    return _Return(end[:size], _rates(field.with_clock, [*end, clock])[:size], derivative, has_moved)


def _check_width(scales: list[Ball], prover: Prover) -> None:
    """Give up on a wide enclosure, whose steps would only become shorter and shorter."""
    for x, error, scale in zip(prover.ellipsoid.centre, prover.ellipsoid.errors(), scales):
        if error.rad() > (abs(x) + scale) * _WIDEST:
            raise Unproved("the enclosure of the orbit grows too wide at this precision")


def _nearby(field: Field, state: list[Ball], times: Ball) -> list[Ball]:
    """Enclose the solutions through `state` at all these times, which lie around zero.

    By Picard's theorem they stay in any box B that contains state + times·f(B).
    """
    box = state
    for _ in range(len(state) + 2):  # a motion may take a pass to get from each variable to the next
        moves = [times * rate for rate in _rates(field, box)]
        if all(wide.contains(x + move) for wide, x, move in zip(box, state, moves)):
            return box
        box = [x + 2 * move + x.rad() * UNIT for x, move in zip(state, moves)]
    raise Unproved("the solution near the end of the period cannot be enclosed")


def _rates(field: Field, box: Sequence[Ball]) -> Sequence[Ball]:
    """Enclose the field over a box, or raise `Unproved` unless its equations hold all over it."""
    values = finite(Evaluator(field.roots, field.names, Balls(_JACOBIAN_BITS))(box))
    for condition, value in zip(field.conditions, values[len(box) :]):
        if not value > 0:
            raise Unproved(f"it may be that {condition.failure}")
    return values[: len(box)]


def _energy_slopes(field: Field, box: Sequence[Ball]) -> list[Ball]:
    """Enclose the gradient of H over a box. By Hamilton's equations it is (−p′, q′)."""
    rates, half = _rates(field, box), len(box) // 2
    return [*(-rate for rate in rates[half:]), *rates[:half]]


def _steepest(slopes: list[Ball], scales: list[Ball]) -> int:
    """Return the place of the variable on which H depends most."""
    return max(range(len(slopes)), key=lambda k: abs(slopes[k] * scales[k]).mid())
