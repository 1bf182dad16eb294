"""The true flow, by the defect of a guess p. The error e = x − p has e′ = A e + δ, with δ = f(p) − p′.

Time is θ in [0, 1], and f includes the step. A is f′, averaged between p and x.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any, NamedTuple

from flint import arb, arb_mat
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, pack, unpack
from mpsymint.proof.balls import UNIT, Ball, Unproved, ball, column, finite, midpoint, precision
from mpsymint.proof.field import Field, Gradient, polynomial_of
from mpsymint.proof.guess import ByPicard, FromTaylor, Guess
from mpsymint.proof.models import Model, spread_of
from mpsymint.proof.prover import Accuracy, Prover
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System
from mpsymint.systems.tangent import natural_scales
from mpsymint.taylor.levels import shortened

_MOST_HALVINGS = 40
_SHORTEST_STEP = mpq(1, 2**200)  # of the time so far
_SPARE_BITS = 32
_STEPS_UNSCOUTED = 8
_MOST_GROWTH = 2**16


class _Step(NamedTuple):
    guess: Guess
    errors: list[Ball]
    """Hold e all through the step."""
    image: list[Ball]
    slope: Any


class FlowProver(Prover):
    def __init__(self, system: System, accuracy: Accuracy, direction: int, backend: str) -> None:
        super().__init__(system, accuracy)
        self._h = shortened(direction * system.timescale() / 8)
        self._next: _Step | None = None
        self._scouted = mpq(0)
        with precision(accuracy.bits):
            self._field, self._derivative = Field(system, self.ctx.base), Field(system, self.ctx)
            self._guess = (
                FromTaylor(system, accuracy.bits, backend)
                if isinstance(system, NBody)
                else ByPicard(system, accuracy.bits)
            )

    def _at(self, t: Exact) -> Sequence[Ball] | None:
        if t == self.time:
            return self.held.hull()
        if (
            isinstance(self._guess, FromTaylor)
            and abs(t) > self._scouted
            and abs(t - self.time) > _STEPS_UNSCOUTED * abs(self._h)
        ):
            self._guess.scout(self.time, self.held.centre, self._h, t)
            self._scouted = abs(t)
        self._next = step = self._next or self._proved_step()
        if (theta := (t - self.time) / step.guess.h) >= 1:
            return None
        return [p(ball(theta)) + error for p, error in zip(step.guess.polynomials, step.errors)]

    def _step(self) -> None:
        assert self._next
        (guess, _, image, slope), self._next = self._next, None
        self.held = self.held.mapped(image, slope, self.accuracy.shape_bits)
        self.time, self._h = self.time + guess.h, guess.next_h

    def _proved_step(self) -> _Step:
        """The guess, over as much of its step as can be proved without losing many bits."""
        centre = self.held.centre
        if abs(self._h) < _SHORTEST_STEP * abs(self.time):
            raise Unproved("the steps shrink to nothing")
        sizes = [ball(unit) for unit in natural_scales(self.system, tuple(map(midpoint, centre)))]
        guess, before = self._guess(self.time, centre, self._h, sizes), None
        for _ in range(_MOST_HALVINGS):
            with suppress(Unproved):
                defect = self._defect(guess)
                worst = max((d.rad() / (size + abs(x))).mid() for d, size, x in zip(defect, sizes, centre))
                # Where halving no longer helps, the defect is round-off.
                if worst < arb(2) ** (self.accuracy.bits // 8 - self.accuracy.bits) or (
                    before and 16 * worst > before
                ):
                    return self._checked(guess, defect, sizes)
                before = worst
            guess = guess.scaled(mpq(1, 2))
        raise Unproved("no step is short enough to be proved")

    def _defect(self, guess: Guess) -> list[Ball]:
        """Holds δ, with the distance of p(0) from the centre added."""
        terms, step = 2 + max(p.length() for p in guess.polynomials), ball(guess.h)
        with precision(self.accuracy.bits + _SPARE_BITS, terms):
            rates = self._field([Model(p, terms) for p in guess.polynomials])
            return list(
                finite(
                    [
                        spread_of(polynomial_of(rate) * step - p.derivative()) + (x - p(arb(0))) * UNIT
                        for rate, p, x in zip(rates, guess.polynomials, self.held.centre)
                    ]
                )
            )

    def _checked(self, guess: Guess, defect: list[Ball], sizes: list[Ball]) -> _Step:
        """While |e| is within the tube, |e| ≤ exp|A| (|e(0)| + |δ|). If that is inside the tube, e never
        leaves.
        """
        terms = self.accuracy.slope_bits // 2 + 1
        with precision(self.accuracy.slope_bits + _SPARE_BITS, terms):
            sources = [d + e for d, e in zip(defect, self.held.errors())]
            tube = [
                (4 * x.rad() + size / 2 ** (self.accuracy.slope_bits + 12)).upper()
                for x, size in zip(sources, sizes)
            ]
            for _ in range(3):
                A = self._slopes(guess, tube, terms)
                growth = growth_of(A)
                errors = finite((growth * column(sources)).entries())
                if all(error.abs_upper() < width for error, width in zip(errors, tube)):
                    break
                tube = [(width + 2 * error.rad()).upper() for error, width in zip(errors, tube)]
            else:
                raise Unproved("the error outgrows its tube")
            if max(growth[i, i].rad() for i in range(len(tube))) > _MOST_GROWTH:
                raise Unproved("the bound on the error is too coarse")
            slope, fresh = fundamental(A, growth), (growth * column(defect)).entries()
        return _Step(
            guess, list(errors), [p(arb(1)) + error for p, error in zip(guess.polynomials, fresh)], slope
        )

    def _slopes(self, guess: Guess, tube: list[Ball], terms: int) -> list[Any]:
        """Matrices A_j such that Σ A_j θ^j holds f′ all over the tube."""
        size, step = len(tube), ball(guess.h)
        tubes = (Model(p + width * UNIT, terms) for p, width in zip(guess.polynomials, tube))
        rates = self._derivative([self.ctx.dual(x, Gradient({k: step})) for k, x in enumerate(tubes)])
        A = [arb_mat(size, size) for _ in range(terms)]
        for i, rate in enumerate(rates):
            finite(polynomial_of(rate.value).coeffs())
            for k, partial in (rate.tangent or {}).items():
                for matrix, coefficient in zip(A, finite(polynomial_of(partial).coeffs())):
                    matrix[i, k] = coefficient
        return A

    def snapshot(self) -> list[Any]:
        return [*super().snapshot(), pack(self._h)]

    def restore(self, snapshot: list[Any]) -> None:
        super().restore(snapshot)
        self._h = unpack(snapshot[2])


def growth_of(A: list[Any]) -> Any:
    """Balls about zero that hold ± exp(Σ |A_j|), entry by entry."""
    total = sum((matrix * UNIT for matrix in A[1:]), A[0] * UNIT)
    return arb_mat(total.nrows(), total.ncols(), [x.rad() for x in total.entries()]).exp() * UNIT


def fundamental(A: list[Any], growth: Any) -> Any:
    """Holds V(1) for V′ = A V and V(0) = 1: a Taylor polynomial, plus `growth` times its own defect."""
    count, size = len(A), A[0].nrows()
    V, defect = [arb_mat(size, size) + 1], arb_mat(size, size)
    # Beyond A_0 most rows and columns are zero, and the long sums leave those out.
    used = [[not x.is_zero() for x in row] for row in sum((each * UNIT for each in A[1:]), defect).tolist()]
    rows, columns = _picking(list(map(any, used))), _picking(list(map(any, zip(*used))))
    cores, picked = [rows * each * columns.transpose() for each in A], list[Any]()
    for k in range(count):
        earlier = sum((core * each for core, each in zip(cores[1:], reversed(picked))), rows * 0)
        rate = A[0] * V[k] + rows.transpose() * earlier
        picked.append(columns * V[k])
        V.append((rate / (k + 1)).mid())
        defect += (rate - V[-1] * (k + 1)) * UNIT
    # A_j meets V_k with j + k ≥ count in no rate above.
    for matrix, tail in zip(A, accumulate(term * UNIT for term in reversed(V))):
        defect += matrix * tail
    return sum(V[1:], V[0]) + growth * defect


def _picking(chosen: list[bool]) -> Any:
    """Those rows of the identity."""
    places = [k for k, is_chosen in enumerate(chosen) if is_chosen]
    return arb_mat(
        len(places), len(chosen), [int(k == place) for place in places for k in range(len(chosen))]
    )
