"""Taylor models, which enclose functions of θ on [0, 1] by polynomials whose coefficients are balls.

At every θ, the function's value lies in the ball that the polynomial gives. To apply a function such as exp
to a model u, we take a truncated Taylor series y as a guess, and add a bound on the error of that guess. Each
method's docstring gives the identity from which its bound follows.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import arb, arb_poly, arb_series

from mpsymint.arithmetic.balls import UNIT, Ball, Unproved, finite
from mpsymint.arithmetic.context import Number

_Operand: TypeAlias = "TaylorModel | Ball | int"
"""What a Taylor model can be combined with: another model, or a constant."""
_QUARTERS = [arb(k / 8, 1 / 8) for k in (1, 3, 5, 7)]


def exact_part(coefficients: Sequence[Ball]) -> arb_poly:
    """Return the polynomial whose coefficients are the midpoints of these balls."""
    return arb_poly([c.mid() for c in finite(coefficients)])


def symmetric_range(polynomial: arb_poly) -> Ball:
    """Return a ball around zero that contains the polynomial's values for −1 ≤ θ ≤ 1."""
    return polynomial(UNIT) * UNIT


def range_of(polynomial: arb_poly) -> Ball:
    """Return a ball that contains the polynomial's values for 0 ≤ θ ≤ 1."""
    first, *others = map(polynomial, _QUARTERS)
    for other in others:
        first = first.union(other)
    return first


class TaylorModel:
    """An enclosure of a function of θ on [0, 1], by a polynomial with at most `terms` coefficients."""

    __slots__ = ("poly", "terms")

    def __init__(self, poly: arb_poly, terms: int) -> None:
        """Keep the first `terms` terms of `poly`, and add a bound on the others to the constant's radius."""
        if poly.length() > terms:
            poly = poly.truncate(terms) + symmetric_range(poly.right_shift(terms))
        self.poly, self.terms = poly, terms

    def like(self, poly: arb_poly) -> "TaylorModel":
        """Return the model of another polynomial, with as many terms as this one."""
        return TaylorModel(poly, self.terms)

    def __add__(self, other: _Operand) -> "TaylorModel":
        return self.like(self.poly + (other.poly if type(other) is TaylorModel else other))

    def __sub__(self, other: _Operand) -> "TaylorModel":
        return self.like(self.poly - (other.poly if type(other) is TaylorModel else other))

    def __mul__(self, other: _Operand) -> "TaylorModel":
        product = self.poly * (other.poly if type(other) is TaylorModel else other)
        if not product.length():  # flint makes the zero polynomial times NaN zero
            finite([*self.poly.coeffs(), *polynomial_of(other).coeffs()])
        return self.like(product)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: _Operand) -> "TaylorModel":
        return -self + other

    def __neg__(self) -> "TaylorModel":
        return self.like(-self.poly)

    def __truediv__(self, other: _Operand) -> "TaylorModel":
        return self * (other.inverse() if type(other) is TaylorModel else 1 / arb(other))

    def __rtruediv__(self, other: _Operand) -> "TaylorModel":
        return self.inverse() * other

    def range(self) -> Ball:
        """Return a ball that contains all of the function's values."""
        return range_of(self.poly)

    def split(self) -> tuple[arb_poly, arb_series, Ball]:
        """Return the polynomial P of the midpoints, P as a power series, and a ball that contains u − P."""
        exact = exact_part(self.poly.coeffs())
        return exact, arb_series(exact, prec=self.terms), symmetric_range(self.poly - exact)

    def positive_range(self) -> Ball:
        """Return a ball that contains all of the function's values, or raise `Unproved` if one may be ≤ 0."""
        if not (values := self.range()) > 0:
            raise Unproved("an enclosure holds a singularity")
        return values

    def inverse(self) -> "TaylorModel":
        """Enclose 1/u, using 1/u = y + (1 − u y)/u."""
        values = (self if self.poly(arb(0)) > 0 else -self).positive_range()
        y = exact_part(self.split()[1].inv().coeffs())
        return self.like(y + symmetric_range(1 - self.poly * y) / values.lower())

    def sqrt(self) -> "TaylorModel":
        """Enclose √u, using √u = y + (u − y²)/(√u + y)."""
        roots = self.positive_range().lower().sqrt()
        y = exact_part(self.split()[1].sqrt().coeffs())
        return self.like(
            y + symmetric_range(self.poly - y * y) / (roots + self.like(y).positive_range().lower())
        )

    def exp(self) -> "TaylorModel":
        """Enclose exp u, as the product of the exponentials of P, the polynomial of midpoints, and of u − P.

        The error w = exp P − y of the guess obeys w′ = P′w + (P′y − y′), which bounds it. Where u is very
        negative and changes fast, the exponential of its whole range is narrower, and is used instead.
        """
        P, series, rest = self.split()
        y = exact_part(series.exp().coeffs())
        source = (P(arb(0)).exp() - y(arb(0))) * UNIT + symmetric_range(P.derivative() * y - y.derivative())
        model, whole = self.like(y + source * (2 * range_of(P).rad()).exp()) * rest.exp(), self.range().exp()
        return self.like(arb_poly([whole])) if whole.rad() < model.poly(arb(0)).rad() else model

    def sinh(self) -> "TaylorModel":
        """Enclose sinh u, by way of exp u and exp(−u)."""
        return (self.exp() - (-self).exp()) / 2

    def cosh(self) -> "TaylorModel":
        """Enclose cosh u, by way of exp u and exp(−u)."""
        return (self.exp() + (-self).exp()) / 2

    def tanh(self) -> "TaylorModel":
        """Enclose tanh u, by way of the smaller of exp(±2u), whose bound stays tight however steep it is."""
        sign = 1 if self.poly(arb(0.5)).mid() > 0 else -1
        return (2 / (1 + (self * (-2 * sign)).exp()) - 1) * sign

    def sin_cos(self) -> tuple["TaylorModel", "TaylorModel"]:
        """Enclose sin u and cos u together.

        With P for the polynomial of the midpoints, they obey s′ = P′c and c′ = −P′s. These equations only
        rotate the error of the guesses, so it grows by no more than the amount by which the guesses miss
        them.
        """
        P, series, rest = self.split()
        s, c = (exact_part(each.coeffs()) for each in series.sin_cos())
        zero, rate = arb(0), P.derivative()
        error = (P(zero).sin() - s(zero)) * UNIT + (P(zero).cos() - c(zero)) * UNIT + rest
        error += symmetric_range(s.derivative() - rate * c) + symmetric_range(c.derivative() + rate * s)
        return self.like(s + error), self.like(c + error)

    def sin(self) -> "TaylorModel":
        """Enclose sin u, as the first half of `sin_cos`."""
        return self.sin_cos()[0]

    def cos(self) -> "TaylorModel":
        """Enclose cos u, as the second half of `sin_cos`."""
        return self.sin_cos()[1]

    def log(self) -> "TaylorModel":
        """Enclose ln u, using ln u = y + ln(u exp(−y))."""
        self.positive_range()
        y = self.like(exact_part(self.split()[1].log().coeffs()))
        return y + (1 + symmetric_range((self * (-y).exp() - 1).poly)).log()

    def integrated(self, function: Callable[[Ball], Ball], slope: "TaylorModel") -> "TaylorModel":
        """Enclose g(u), given g on balls and a model of g′(u), which also holds g′ between P and u.

        P is the polynomial of the midpoints, and g(u) = g(P(0)) + ∫ g′(P) P′ dθ + g′(ξ)(u − P) for such a ξ.
        """
        P, _, rest = self.split()
        return self.like((slope.poly * P.derivative()).integral() + function(P(arb(0)))) + slope * rest

    def atan2(self: Number, other: Number) -> "TaylorModel":
        """Enclose the angle of the point (other, self), either of whose coordinates may be a plain ball.

        It is a guess, plus the small angle that is left when the point is turned back by that guess.
        """
        like = (self if type(self) is TaylorModel else other).like
        y, x = (u if type(u) is TaylorModel else like(arb_poly([u])) for u in (self, other))
        guess = like(exact_part(_series_atan2(y.split()[1], x.split()[1]).coeffs()))
        s, c = guess.sin_cos()
        angle = guess + symmetric_range((y * c - x * s).poly) / (x * c + y * s).positive_range().lower()
        if not abs(angle.range()) < arb.pi():
            raise Unproved("an angle may cross its branch cut")
        return angle


def _series_atan2(y: arb_series, x: arb_series) -> arb_series:
    """Return the power series of the angle of the point (x, y), by integrating its derivative."""
    y0, x0 = (arb_poly(u.coeffs())(arb(0)) for u in (y, x))
    return ((x * y.derivative() - y * x.derivative()) / (x * x + y * y)).integral() + arb.atan2(y0, x0)


def polynomial_of(x: TaylorModel | Ball) -> arb_poly:
    """Return the polynomial of a model, or of a constant."""
    return x.poly if isinstance(x, TaylorModel) else arb_poly([x])
