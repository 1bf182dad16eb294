"""Enclose one step of a true flow in Arb, from the amount by which a polynomial p misses the equations.

Time is θ in [0, 1], the fraction of the step that has passed, and the field f includes the step's length. The
*defect* of p is δ = f(p) − p′. The error e = x − p then obeys e′ = A·e + δ, where A is the Jacobian f′
averaged between p and x. A is enclosed over a *tube*, which is a neighbourhood of p, and Gronwall's
inequality then shows that the solution stays in the tube.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly
from gmpy2 import mpq

from mpsymint.arithmetic.balls import (
    UNIT,
    Accuracy,
    Ball,
    Balls,
    DualBalls,
    Unproved,
    ball,
    column,
    exponential,
    finite,
    precision,
)
from mpsymint.arithmetic.duals import SparseGradient
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import DomainError
from mpsymint.expressions.evaluation import Evaluator
from mpsymint.expressions.field import Field
from mpsymint.proof.ellipsoid import Ellipsoid
from mpsymint.proof.guess import Guess
from mpsymint.proof.taylor_models import TaylorModel, polynomial_of, range_of, symmetric_range

_MOST_HALVINGS = 60
_SPARE_BITS = 32
_MOST_GROWTH = 2**16
_NEEDLESSLY_SHORT = mpq(1, 6)  # of the solver's step; a defect that only halves with it there is round-off


class Step(NamedTuple):
    """The result of proving one step of a true flow."""

    guess: Guess
    errors: list[Ball]
    """Balls that contain the solution's distance from the guess, at every time in the step."""
    image: list[Ball]
    """Balls that contain the end of the solution that starts at the ellipsoid's centre."""
    jacobian: arb_mat
    """A matrix of balls that contains the Jacobian of the step, for every start in the ellipsoid."""


class StepProver:
    """The proof in Arb of single steps along the solutions of one vector field."""

    def __init__(self, field: Field, accuracy: Accuracy) -> None:
        self._conditions, self._accuracy = field.conditions, accuracy
        names = field.with_clock.names
        with precision(accuracy.bits + _SPARE_BITS):
            self._ctx = DualBalls(Balls(accuracy.bits))
            self._rates = Evaluator(field.rates, names, self._ctx.base)
            self._with_derivatives = Evaluator(field.roots, names, self._ctx)

    def attempts(
        self, guess: Guess, longest: Exact, ellipsoid: Ellipsoid, sizes: Sequence[Ball]
    ) -> Iterator[Step | None]:
        """Halve the step until it can be proved without losing many bits, and yield that step last.

        Each failure yields None, so that the caller can watch the clock. No step is longer than `longest`.
        `sizes` are the variables' scales.
        """
        bits, before, cause = self._accuracy.bits, arb.nan(), "the equations change too fast"
        solver_step, guess = guess.h, guess.fitted(longest, [size / 2 ** (2 * bits) for size in sizes])
        longer: tuple[Guess, list[Ball]] | None = None
        for _ in range(_MOST_HALVINGS):
            try:
                defect = self.defect(guess, ellipsoid)
                reached = (size + symmetric_range(p).rad() for size, p in zip(sizes, guess.polynomials))
                worst = max((d.rad() / size).mid() for d, size in zip(defect, reached))
                # If the defect is small and halving the step no longer shrinks it, it is only round-off.
                fall, before = before / worst, worst
                is_round_off = fall < 16 and worst < arb(2) ** -min(bits // 2, 64)
                if is_round_off and longer:  # the halving gained nothing, and would keep every step short
                    with suppress(Unproved, DomainError):
                        yield self.enclose(longer[0], ellipsoid, longer[1], sizes)
                        return
                longer = guess, defect
                if is_round_off or worst < arb(2) ** (bits // 8 - bits):
                    yield self.enclose(guess, ellipsoid, defect, sizes)
                    return
                if 1.2 < fall < 3 and abs(guess.h) < abs(solver_step) * _NEEDLESSLY_SHORT:
                    cause = "round-off swamps the equations"
                    break
            except (Unproved, DomainError) as error:
                cause = str(error)
            yield None
            guess = guess.scaled(mpq(1, 2))
        raise Unproved(f"no step is short enough to be proved, as {cause}")

    def defect(self, guess: Guess, ellipsoid: Ellipsoid) -> list[Ball]:
        """Return balls that contain the defect δ, plus the distance of p(0) from the ellipsoid's centre."""
        # A guess may be a short polynomial although the field along it is not.
        terms = 2 + max(self._accuracy.bits // 8, *(p.length() for p in guess.polynomials))
        with precision(self._accuracy.bits + _SPARE_BITS, terms):
            rates = self._rates([*(TaylorModel(p, terms) for p in guess.polynomials), _clock(guess, terms)])
            defect = [
                symmetric_range(polynomial_of(rate) * ball(guess.h) - p.derivative()) + (x - p(arb(0))) * UNIT
                for rate, p, x in zip(rates, guess.polynomials, ellipsoid.centre)
            ]
        return list(finite(defect))

    def enclose(self, guess: Guess, ellipsoid: Ellipsoid, defect: list[Ball], sizes: Sequence[Ball]) -> Step:
        """Return the enclosure of the step, or raise `Unproved`.

        As long as the solution is within the tube, |e| ≤ exp|A|·(|e(0)| + |δ|). If that bound is inside the
        tube, the solution can never leave it. Where the bound is exactly zero, the tube needs no width.
        """
        jacobian_bits = self._accuracy.jacobian_bits
        terms = min(jacobian_bits // 2 + 1, jacobian_bits // 8 + 33)  # most of a high precision cancels
        with precision(jacobian_bits + _SPARE_BITS, terms):
            sources = [d + e for d, e in zip(defect, ellipsoid.errors())]
            # A variable far below its scale gets a tube to match, since it may stand under a root. One that
            # is exactly zero gets no width, so that the others' errors do not leak into it.
            least = (
                min(symmetric_range(p).rad() * 2**12, size.mid()) for p, size in zip(guess.polynomials, sizes)
            )
            tube = [
                (4 * x.rad() + size / 2 ** (jacobian_bits + 12)).upper() for x, size in zip(sources, least)
            ]
            for _ in range(3):
                A = self._field_jacobian(guess, tube, terms)
                growth = growth_bound(A)
                errors = finite((growth * column(sources)).entries())
                if all(error.is_zero() or error.abs_upper() < width for error, width in zip(errors, tube)):
                    break
                tube = [(width + 2 * error.rad()).upper() for error, width in zip(errors, tube)]
            else:
                raise Unproved("the error outgrows its tube")
            if max(growth[i, i].rad() for i in range(len(tube))) > _MOST_GROWTH:
                raise Unproved("the bound on the error is too coarse")
            jacobian, new_error = fundamental_matrix(A, growth), (growth * column(defect)).entries()
        image = [p(arb(1)) + error for p, error in zip(guess.polynomials, new_error)]
        return Step(guess, list(errors), image, jacobian)

    def _field_jacobian(self, guess: Guess, tube: list[Ball], terms: int) -> list[arb_mat]:
        """Return matrices A_j such that Σ A_j θ^j contains f′ all over the tube.

        Raise `Unproved` if one of the field's conditions may fail anywhere in the tube.
        """
        size, step, dual = len(tube), ball(guess.h), self._ctx.dual
        tubes = (TaylorModel(p + width * UNIT, terms) for p, width in zip(guess.polynomials, tube))
        state = [dual(x, SparseGradient({k: step})) for k, x in enumerate(tubes)]
        results = self._with_derivatives([*state, dual(_clock(guess, terms))])
        for condition, result in zip(self._conditions, results[size:]):
            if not range_of(polynomial_of(result.value)) > 0:
                raise Unproved(f"it may be that {condition.failure}")
        A = [arb_mat(size, size) for _ in range(terms)]
        for i, rate in enumerate(results[:size]):
            finite(polynomial_of(rate.value).coeffs())
            for k, partial in (rate.tangent or {}).items():
                for matrix, coefficient in zip(A, finite(polynomial_of(partial).coeffs())):
                    matrix[i, k] = coefficient
        return A


def _clock(guess: Guess, terms: int) -> TaylorModel:
    """Return the value of t in the equations, as a function of θ."""
    return TaylorModel(arb_poly([ball(guess.t), ball(guess.h)]), terms)


def growth_bound(A: list[arb_mat]) -> arb_mat:
    """Return balls around zero whose radii bound exp(Σ |A_j|), entry by entry."""
    total = sum((matrix * UNIT for matrix in A[1:]), A[0] * UNIT)
    return (
        exponential(arb_mat(total.nrows(), total.ncols(), [x.rad() for x in finite(total.entries())])) * UNIT
    )


def fundamental_matrix(A: list[arb_mat], growth: arb_mat) -> arb_mat:
    """Enclose V(1), where V′ = A(θ)·V and V(0) is the identity, and A(θ) = Σ A_j θ^j.

    The enclosure is a Taylor polynomial of V, plus that polynomial's defect times the bound `growth`.
    """
    count, size = len(A), A[0].nrows()
    V, defect = [arb_mat(size, size) + 1], arb_mat(size, size)
    # Beyond A_0 most rows and columns are zero, and the long sums leave those out.
    used = [[not x.is_zero() for x in row] for row in sum((each * UNIT for each in A[1:]), defect).tolist()]
    rows, columns = _selection_matrix(list(map(any, used))), _selection_matrix(list(map(any, zip(*used))))
    cores, picked = [rows * each * columns.transpose() for each in A], list[arb_mat]()
    for k in range(count):
        earlier = sum((core * each for core, each in zip(cores[1:], reversed(picked))), rows * 0)
        rate = A[0] * V[k] + rows.transpose() * earlier
        picked.append(columns * V[k])
        V.append((rate / (k + 1)).mid())
        defect += (rate - V[-1] * (k + 1)) * UNIT
    # The products A_j·V_k with j + k ≥ count were left out above, so they belong to the defect.
    for matrix, tail in zip(A, accumulate(term * UNIT for term in reversed(V))):
        defect += matrix * tail
    return sum(V[1:], V[0]) + growth * defect


def _selection_matrix(chosen: list[bool]) -> arb_mat:
    """Return the chosen rows of the identity matrix."""
    places = [k for k, is_chosen in enumerate(chosen) if is_chosen]
    return arb_mat(
        len(places), len(chosen), [int(k == place) for place in places for k in range(len(chosen))]
    )
