"""A scheme's formal Hamiltonian K on one system: its value at a state, and its change along a run (§2).

K is evaluated on balls, at a precision that rises until round-off cannot show in the result.
"""

import functools
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from mpsymint.arithmetic.balls import UNIT, Ball, Unproved, ball, finite, midpoint, precision
from mpsymint.arithmetic.context import Context, bits_for, context
from mpsymint.arithmetic.exact import Exact, Values, binary_exponent, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import Real, real_to_digits
from mpsymint.errors import ComputationError, InputError, warn
from mpsymint.expressions.nodes import call, names_in, total, variable
from mpsymint.ground_truth import checked_map
from mpsymint.integrator.plan import Method, Plan
from mpsymint.lie.brackets import BracketSums, Letters
from mpsymint.lie.lyndon import in_lyndon_basis
from mpsymint.lie.words import Stages, logarithm
from mpsymint.schemes.processed import inverse
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System, check_equations_are_known
from mpsymint.truth.digits import Budget

MOST_LETTERS = 21
_ZERO_BITS = 256  # a coefficient below 2**-256 is the round-off of a sum that vanishes
_CHANGE_DIGITS = 6
_SURE_BITS = 20  # beyond the digits that are printed
_MORE_DIGITS = 24, 120, 600
"""The digits beyond those of the result that are tried in turn."""


class Change(NamedTuple):
    """How well a run conserves one truncation of K."""

    degree: int
    """K is cut after the brackets of this many letters. Cut at 1, it is H."""
    change: Real
    """The largest difference from its initial value after any step, relative to that value."""
    below: Real | None = None
    """If the change could not be told from zero, and is given as zero, this is a bound on it."""


class FormalHamiltonian(NamedTuple):
    """All that defines K up to brackets of `degree` letters. The letter B stands for εB."""

    letters: Letters
    scheme: Scheme
    step: Exact
    degree: int

    def at(self, state: Values, digits: int) -> Real:
        """Return the value of K at a state, to this many digits."""
        for more in _MORE_DIGITS:
            with precision(bits := bits_for(digits + more)):
                cuts = _cuts(self, list(map(ball, state)), bits)
            if cuts and _is_known(value := cuts[max(cuts)], digits):
                return real_to_digits(midpoint(value), digits)
        if not cuts:
            raise _no_value("this state")
        bound = brief(midpoint(value.abs_upper()), 2)
        warn(f"K cannot be told from zero, and is taken as zero: it is below {bound}")
        return real_to_digits(mpq(0), digits)


def precise_stages(scheme: Scheme, result_bits: int) -> tuple[Stages, Context, Exact]:
    """Return a scheme's stages, their arithmetic, and the size below which a coefficient counts as zero.

    The precision is so high that the smallest coefficient that is kept still has `result_bits` right.
    """
    growth = max(0, binary_exponent(sum(abs(weight) for _, weight in scheme.stages(64))))
    ctx = context(result_bits + _ZERO_BITS + 64 + MOST_LETTERS * growth)
    return scheme.stages(ctx.bits), ctx, scheme.negligible(_ZERO_BITS)


def letters_of(system: System) -> Letters:
    """Return a system's A and εB, or refuse if it does not state them as formulas of its state alone."""
    if not isinstance(system, Pendulum | Hamiltonian):
        cause = "N bodies have" if system.has_bodies else f"{system.name} has"
        raise InputError(
            f"the brackets of K need formulas for the parts A and B of a Hamiltonian, and {cause} none: "
            "use the pendulum, or state the system as a Hamiltonian with A and B"
        )
    check_equations_are_known(system)
    if isinstance(system, Pendulum):
        return Letters(system.columns, variable("p") ** 2 / 2, system.eps * call("cos", variable("q")))
    if not system.parts:
        raise InputError(f"the H of {system.name} does not split, so it has no map and no K: give A and B")
    a, b = system.parts[0], system.eps * total(system.parts[1:])
    if system.start_time is not None or "t" in names_in([a, b]):
        raise InputError(
            f"{system.name} depends on the time, so K is not conserved: replace t by a new coordinate, "
            "and add that coordinate's momentum to A"
        )
    return Letters(system.columns, a, b)


def check_follows_k(method: Method) -> None:
    """Refuse a map that is not a product of the exact flows of A and B, repeated at each step."""
    if not method.system.flows(context(64), None).kicks_commute:
        raise InputError(
            "the parts of B may not commute, which adds terms that K lacks (§12.3): give B as one formula"
        )
    before, _, after = method.scheme.parts(64)
    if inverse(before) != list(after):
        raise InputError(
            f"{method.scheme.name} does not undo its output corrector exactly, so its run does not follow K: "
            "add :safe to its name"
        )


@functools.lru_cache(maxsize=8)
def _terms(k: FormalHamiltonian, bits: int) -> tuple[list[int], BracketSums]:
    """Return the degrees at which K is cut, and the sum of its terms of each.

    An even degree is left out if it has no term, as in a symmetric scheme. The terms that rounded weights
    leave behind are kept, since the run feels them.
    """
    stages, ctx, _ = precise_stages(k.scheme, bits)
    sums: dict[int, dict[str, Exact]] = {degree: {} for degree in range(1, k.degree + 1, 2)}
    for word, value in in_lyndon_basis(logarithm(stages, k.degree, ctx), k.degree, ctx).items():
        if abs(coefficient := to_exact(value)) > mpq(2) ** -(bits + _ZERO_BITS):
            sums.setdefault(len(word), {})[word] = coefficient * k.step ** (len(word) - 1)
    degrees = sorted(sums)
    return degrees, BracketSums(k.letters, [sums[degree] for degree in degrees], bits)


def _cuts(k: FormalHamiltonian, state: Sequence[Ball], bits: int) -> dict[int, Ball]:
    """Return K cut at each degree, or nothing if the balls may hold a singularity."""
    degrees, terms = _terms(k, bits)
    try:
        return dict(zip(degrees, accumulate(finite(terms(state)))))
    except Unproved:
        return {}


def _is_known(value: Ball, digits: int) -> bool:
    return bool(value.is_zero() or value.rel_accuracy_bits() > bits_for(digits) + _SURE_BITS)


def _no_value(place: str) -> ComputationError:
    return ComputationError(
        f"K has no value at {place}, where A or B is singular or not smooth: keep away from that place"
    )


def conservation(k: FormalHamiltonian, plan: Plan, progress: bool) -> tuple[tuple[Change, ...], Real | None]:
    """Return the change of each truncation along the exact map of a plan that gives out every step.

    If H is nearly zero, the changes are relative to the size of its terms, which is the second result.
    """
    for more in _MORE_DIGITS:
        start, changes, place = _changes(k, plan, _CHANGE_DIGITS + more, progress)
        if not place and all(_is_known(change, _CHANGE_DIGITS) for change in changes.values()):
            break
    if place:
        raise _no_value(place)
    energy, size = _energy_at_start(plan.method.system, _CHANGE_DIGITS + more)
    cancels = size > 2 * abs(energy)
    scales = {d: size if cancels or x.contains(0) else abs(midpoint(x)) for d, x in start.items()}

    def relative(change: Ball, degree: int) -> Real:
        return real_to_digits(midpoint(change) / scales[degree], _CHANGE_DIGITS)

    found = (
        Change(degree, relative(change, degree))
        if _is_known(change, _CHANGE_DIGITS)
        else Change(degree, relative(arb(0), degree), relative(2 * change.abs_upper(), degree))
        for degree, change in changes.items()
    )
    return tuple(found), real_to_digits(size, _CHANGE_DIGITS) if cancels else None


def _energy_at_start(system: System, digits: int) -> tuple[Exact, Exact]:
    """Return H, and the size to which a run's errors of energy are relative."""
    kind, ctx = Pendulum if isinstance(system, Pendulum) else Hamiltonian, context(2 * bits_for(digits))
    with ctx.active():  # a user's subclass may have other invariants
        energy = kind.invariants(system, system.initial_in(ctx), ctx)["energy"]  # type: ignore[arg-type]
    return to_exact(energy.components[0]), to_exact(energy.scale)


def _changes(
    k: FormalHamiltonian, plan: Plan, digits: int, progress: bool
) -> tuple[dict[int, Ball], dict[int, Ball], str]:
    """Return each truncation's initial value and largest change, and the time of any state that has none."""
    bits = bits_for(digits) + 64
    start: dict[int, Ball] = {}
    changes: dict[int, Ball] = {}
    for state in checked_map(plan, digits, Budget(workers=1)).states(progress):
        assert state.unrounded
        tight, tight_bits, loose, *_ = state.unrounded
        with precision(bits):
            # The distance between the check's two runs overstates the error of the tight one.
            doubts = (abs(x - y) + abs(x) / 2 ** (tight_bits - 8) for x, y in zip(tight, loose))
            cuts = _cuts(k, [ball(x) + UNIT * ball(doubt) for x, doubt in zip(tight, doubts)], bits)
            if not cuts:
                return start, changes, f"t = {brief(state.exact_t)}"
            start = start or cuts
            changes = {d: abs(cuts[d] - start[d]).max(changes[d]) if changes else arb(0) for d in cuts}
    return start, changes, ""
