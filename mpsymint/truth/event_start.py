"""Decide how an event's function leaves the start, from balls around its first Taylor coefficients."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.balls import UNIT, Ball, Unproved, ball, midpoint, precision, rising_precisions
from mpsymint.arithmetic.context import digits_in
from mpsymint.arithmetic.exact import binary_exponent
from mpsymint.compiler.series import LIMB_BITS, PlainSeries
from mpsymint.errors import DomainError, InputError
from mpsymint.expressions.nodes import ONE, Expression, linear_terms, number, substitute
from mpsymint.expressions.recurrences import Recurrences
from mpsymint.limits import MAX_DECIDING_BITS
from mpsymint.systems.enclosed_start import enclosed_start
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.overrides import overridden_methods
from mpsymint.systems.protocol import System, equations_of
from mpsymint.taylor.crossings import Trigger
from mpsymint.taylor.early_zero import EarlyZero, early_zero
from mpsymint.taylor.enclosed_series import enclosed_series

_PRECISIONS = tuple(rising_precisions(256))
_FEW_ORDERS, _MOST_ORDERS = 4, 17
_SURE_BITS = 32  # of a coefficient that counts as known
_HARMLESS_BITS = 16  # the usual guard digits cover such a loss
_EARLY_BITS = 96  # a zero is early if its time is this many bits below the timescale


class FirstTerm(NamedTuple):
    """The first Taylor coefficient of a function at the start that is known not to be zero."""

    order: int
    bits: int
    """A precision at which its ball is narrow."""
    is_proved: bool = False
    """Whether the coefficients before it are proved to be zero, and not just too small to tell from zero."""


def some_term(system: System, function: Expression) -> FirstTerm | None:
    """Return the first term that shows at the least precision, or None if none does at any."""
    # Placing a body at the highest precision takes a second, which is too long to wait for a refusal.
    for bits in _PRECISIONS[:-1] if _has_elements(system) else _PRECISIONS:
        for order in (_FEW_ORDERS, _MOST_ORDERS) if bits < MAX_DECIDING_BITS else (_FEW_ORDERS,):
            series = _series(system, function, order, bits)
            if (k := _first_known(series)) is not None:
                return FirstTerm(k, bits)
        if series and all(x.is_zero() for x in series):
            break
    if not series:
        raise InputError(_singular_start(system, function))
    return None


def first_term(system: System, function: Expression, starts_at_zero: bool) -> FirstTerm | None:
    """Return the first term that is not zero, or None if the function seems to be zero all along.

    `starts_at_zero` says that the caller knows the function's value at the start to be exactly zero.
    """
    if (first := some_term(system, function)) is None:
        return None
    doubtful = set(range(starts_at_zero, first.order))
    for bits in rising_precisions(first.bits):
        series = _series(system, function, max(doubtful), bits) if doubtful else []
        if (k := _first_known(series, _SURE_BITS if bits < MAX_DECIDING_BITS else 0)) is not None:
            first = FirstTerm(k, bits)
        doubtful -= {k for k, x in enumerate(series) if x.is_zero() or k >= first.order}
        if doubtful and bits == first.bits:
            doubtful -= _exact_zeros(system, function, max(doubtful) + 1)
    return first._replace(is_proved=not doubtful)


def with_start(system: System, trigger: Trigger, first: FirstTerm) -> tuple[Trigger, int]:
    """Return the trigger with its zeros at and next to the start, and the digits that its search loses."""
    trigger = trigger._replace(zero_order=first.order, start_time=system.start_clock)
    lost = _lost_bits(system, trigger.function, first.order, first.bits)
    if lost > _EARLY_BITS:
        with suppress(Unproved, DomainError):
            nearness = _nearness(system, trigger, first)
            if nearness > _EARLY_BITS:
                early = partial(_early_zero, system, trigger, first.bits, nearness)
                trigger = trigger._replace(zero_order=first.order + 1, early_zero=early)
                lost = _lost_bits(system, trigger.function, first.order + 1, first.bits)
    return trigger, digits_in(lost) if lost > _HARMLESS_BITS else 0


def _first_known(series: Sequence[Ball], least_bits: int = _SURE_BITS) -> int | None:
    """Return the order of the first coefficient whose ball is narrow, and does not hold zero."""
    return next((k for k, x in enumerate(series) if abs(x) > x.rad() * 2**least_bits), None)


def _series(system: System, function: Expression, order: int, bits: int) -> list[Ball]:
    """Return balls around a function's first coefficients, or none if this precision cannot enclose them."""
    try:
        start = enclosed_start(system, bits)
        [series] = enclosed_series(equations_of(system), [function], start, system.start_clock, order, bits)
        return series
    except (Unproved, DomainError):
        return []


def _has_elements(system: System) -> bool:
    return isinstance(system, NBody) and any(body.by_elements for body in system.bodies)


def _singular_start(system: System, function: Expression) -> str:
    """Return the message that names what has no series at the start, in the equations or in the function."""
    limbs = [_PRECISIONS[0] // LIMB_BITS] * (_FEW_ORDERS + 1)
    rules = Recurrences(equations_of(system), limbs, [function])
    failed = rules.expand_at(PlainSeries(rules.sheet), system.initial(_PRECISIONS[0]), system.start_clock)
    if failed is None:
        return "the event's formula or the equations are not smooth at the start: change the initial values"
    is_own = rules.origins[failed] in Recurrences(equations_of(system), limbs).nodes
    cure = "change the initial values" if is_own else "change the event's formula"
    return f"{rules.failure(failed)} at the start: {cure}"


def _exact_zeros(system: System, function: Expression, count: int) -> set[int]:
    """Return the orders, below `count`, of the derivatives that fold to zero when the start is put in."""
    if "initial" in overridden_methods(system) or _has_elements(system):
        return set()
    start = system.start if isinstance(system, FormulaSystem) else map(number, system.initial(64))
    field, derivatives = equations_of(system), [function]
    while len(derivatives) < count:
        derivatives += field.rates_of(derivatives[-1:])
    try:
        values = substitute(
            derivatives, dict(zip(field.with_clock.names, [*start, number(system.start_clock)]))
        )
    except InputError:  # the rationals have grown too long
        return set()
    return {k for k, value in enumerate(values) if not linear_terms(value)}


def _lost_bits(system: System, function: Expression, order: int, bits: int) -> int:
    """Return by how many bits a coefficient is below its own round-off and the next terms, in a run.

    This only chooses the first precision, since the searches notice for themselves if it is too low.
    """
    field = equations_of(system).with_clock
    span = min(system.timescale(), mpq(1))
    values, clock = system.initial(bits), system.start_clock
    sizes = [*map(max, map(abs, values), system.scales(values)), max(abs(clock), span)]
    # A function of an exact zero is exact, and would hide the round-off of all later states.
    beside = [x or size / 3**20 for x, size in zip((*values, clock), sizes)]
    lost = 0
    for tried in rising_precisions(bits):
        with precision(tried), suppress(Unproved, DomainError):
            series = _series(system, function, order + _FEW_ORDERS, tried)[order:]
            terms = [abs(midpoint(x)) * span**k for k, x in enumerate(series)]
            rounded = [ball(x) + UNIT * ball(size) / 2**tried for x, size in zip(beside, sizes)]
            noise = midpoint(enclosed_series(field, [function], rounded, clock, order, tried)[0][order].rad())
            if terms and terms[0]:
                lost = binary_exponent(max(noise * 2**tried, *terms) / terms[0])
                if 2 * lost < tried:  # a greater loss may be only a part of what more bits would show
                    break
    return lost


def _nearness(system: System, trigger: Trigger, first: FirstTerm) -> int:
    """Return how many bits each order adds to the enclosure of an early zero, or 0 if there is none."""
    zero = _early_zero(system, trigger, first.bits + 4 * _EARLY_BITS, 1, 0)
    if not abs(zero.t) * 2**_EARLY_BITS < ball(min(system.timescale(), mpq(1))):
        return 0
    return min(zero.t.rel_accuracy_bits(), -binary_exponent(midpoint(zero.t) / system.timescale()))


def _early_zero(system: System, trigger: Trigger, extra_bits: int, nearness: int, bits: int) -> EarlyZero:
    """Enclose the zero next to the start to about this many bits."""
    return early_zero(
        equations_of(system),
        (trigger.function, trigger.only_where or ONE),
        enclosed_start(system, bits + extra_bits),
        trigger.start_time,
        zero_order=trigger.zero_order,
        order=trigger.zero_order + 2 + -(-bits // nearness),
        bits=bits + extra_bits,
    )
