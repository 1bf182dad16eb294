"""Taylor models: functions of θ in [0, 1], each held by a polynomial whose coefficients are balls.

At every θ, the function's value is in the polynomial's. Each function of a model starts from any guess y,
and adds a bound on what that guess leaves over.
"""

from collections.abc import Sequence
from typing import Any

from flint import arb, arb_poly, arb_series

from mpsymint.proof.balls import UNIT, Ball, Unproved, finite

_QUARTERS = [arb(k / 8, 1 / 8) for k in (1, 3, 5, 7)]


def exact_part(coefficients: Sequence[Ball]) -> Any:
    return arb_poly([c.mid() for c in finite(coefficients)])


def symmetric_range(polynomial: Any) -> Ball:
    """A ball about zero that holds its values."""
    return polynomial(UNIT) * UNIT


def range_of(polynomial: Any) -> Ball:
    first, *others = map(polynomial, _QUARTERS)
    for other in others:
        first = first.union(other)
    return first


class TaylorModel:
    __slots__ = ("poly", "terms")

    def __init__(self, poly: Any, terms: int) -> None:
        """Terms beyond the first `terms` go into the radius of the constant."""
        if poly.length() > terms:
            poly = poly.truncate(terms) + symmetric_range(poly.right_shift(terms))
        self.poly, self.terms = poly, terms

    def like(self, poly: Any) -> "TaylorModel":
        return TaylorModel(poly, self.terms)

    def __add__(self, other: Any) -> "TaylorModel":
        return self.like(self.poly + (other.poly if type(other) is TaylorModel else other))

    def __sub__(self, other: Any) -> "TaylorModel":
        return self.like(self.poly - (other.poly if type(other) is TaylorModel else other))

    def __mul__(self, other: Any) -> "TaylorModel":
        product = self.poly * (other.poly if type(other) is TaylorModel else other)
        if not product.length():  # flint makes the zero polynomial times NaN zero
            finite([*self.poly.coeffs(), *polynomial_of(other).coeffs()])
        return self.like(product)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "TaylorModel":
        return -self + other

    def __neg__(self) -> "TaylorModel":
        return self.like(-self.poly)

    def __truediv__(self, other: Any) -> "TaylorModel":
        return self * (other.inverse() if type(other) is TaylorModel else 1 / arb(other))

    def __rtruediv__(self, other: Any) -> "TaylorModel":
        return self.inverse() * other

    def range(self) -> Ball:
        return range_of(self.poly)

    def split(self) -> tuple[Any, Any, Ball]:
        """An exact polynomial P, the same as a series, and a ball that holds this less P."""
        exact = exact_part(self.poly.coeffs())
        return exact, arb_series(exact, prec=self.terms), symmetric_range(self.poly - exact)

    def positive_range(self) -> Ball:
        if not (values := self.range()) > 0:
            raise Unproved("an enclosure holds a singularity")
        return values

    def inverse(self) -> "TaylorModel":
        """1/u = y + (1 − u y)/u"""
        values = (self if self.poly(arb(0)) > 0 else -self).positive_range()
        y = exact_part(self.split()[1].inv().coeffs())
        return self.like(y + symmetric_range(1 - self.poly * y) / values.lower())

    def sqrt(self) -> "TaylorModel":
        """√u = y + (u − y²)/(√u + y)"""
        roots = self.positive_range().lower().sqrt()
        y = exact_part(self.split()[1].sqrt().coeffs())
        return self.like(
            y + symmetric_range(self.poly - y * y) / (roots + self.like(y).positive_range().lower())
        )

    def exp(self) -> "TaylorModel":
        """w = exp P − y has w′ = P′w + (P′y − y′), and exp u = exp P exp(u − P).

        Far down a steep tail, the exponential of the whole range is the tighter bound.
        """
        P, series, rest = self.split()
        y = exact_part(series.exp().coeffs())
        source = (P(arb(0)).exp() - y(arb(0))) * UNIT + symmetric_range(P.derivative() * y - y.derivative())
        model, whole = self.like(y + source * (2 * range_of(P).rad()).exp()) * rest.exp(), self.range().exp()
        return self.like(arb_poly([whole])) if whole.rad() < model.poly(arb(0)).rad() else model

    def sinh(self) -> "TaylorModel":
        return (self.exp() - (-self).exp()) / 2

    def cosh(self) -> "TaylorModel":
        return (self.exp() + (-self).exp()) / 2

    def tanh(self) -> "TaylorModel":
        """Use the exponential that decays, since it has a tight bound however steep it is."""
        sign = 1 if self.poly(arb(0.5)).mid() > 0 else -1
        return (2 / (1 + (self * (-2 * sign)).exp()) - 1) * sign

    def sin_cos(self) -> tuple["TaylorModel", "TaylorModel"]:
        """The pair's error only turns, and gains what the guesses leave of s′ = P′c and c′ = −P′s."""
        P, series, rest = self.split()
        s, c = (exact_part(each.coeffs()) for each in series.sin_cos())
        zero, rate = arb(0), P.derivative()
        error = (P(zero).sin() - s(zero)) * UNIT + (P(zero).cos() - c(zero)) * UNIT + rest
        error += symmetric_range(s.derivative() - rate * c) + symmetric_range(c.derivative() + rate * s)
        return self.like(s + error), self.like(c + error)

    def sin(self) -> "TaylorModel":
        return self.sin_cos()[0]

    def cos(self) -> "TaylorModel":
        return self.sin_cos()[1]

    def log(self) -> "TaylorModel":
        """ln u = y + ln(u exp(−y))"""
        self.positive_range()
        y = self.like(exact_part(self.split()[1].log().coeffs()))
        return y + (1 + symmetric_range((self * (-y).exp() - 1).poly)).log()

    def atan2(self: Any, other: Any) -> "TaylorModel":
        """The guess, plus the angle that is left when the point is turned back by it."""
        like = (self if type(self) is TaylorModel else other).like
        y, x = (u if type(u) is TaylorModel else like(arb_poly([u])) for u in (self, other))
        guess = like(exact_part(_series_atan2(y.split()[1], x.split()[1]).coeffs()))
        s, c = guess.sin_cos()
        angle = guess + symmetric_range((y * c - x * s).poly) / (x * c + y * s).positive_range().lower()
        if not abs(angle.range()) < arb.pi():
            raise Unproved("an angle may cross its branch cut")
        return angle


def _series_atan2(y: Any, x: Any) -> Any:
    y0, x0 = (arb_poly(u.coeffs())(arb(0)) for u in (y, x))
    return ((x * y.derivative() - y * x.derivative()) / (x * x + y * y)).integral() + arb.atan2(y0, x0)


def polynomial_of(x: TaylorModel | Ball) -> Any:
    """Return the polynomial of a model, or of a constant."""
    return x.poly if isinstance(x, TaylorModel) else arb_poly([x])
