"""The Kepler flow in universal variables, for any conic and any time.

With the distance r₀ and the time t as units, an orbit is three pure numbers,

    a = (q·v) t/r₀²,    m = μ t²/r₀³,    b = 2m − v² t²/r₀²,

and with e = m − b, Kepler's equation for the anomaly s and the final distance ρ r₀ are

    s + a G₂(s) + e G₃(s) = 1,    ρ = 1 + a G₁(s) + e G₂(s).

Here G₁, G₂ and G₃ are the functions of `stumpff.py`. A short arc that stays away from the centre is solved at
the working precision, from a guess made in doubles. On any other arc digits may cancel. It is solved by
bracketing the root, at higher and higher precision until two answers agree.
"""

import functools
import math
from collections.abc import Callable

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.duals import DualContext
from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.core.flows import Phase
from mpsymint.core.stumpff import Stumpff
from mpsymint.errors import ComputationError

_MOST_GUARD_BITS = 40_000
_FEWEST_QUICK_BITS = 16
_SERIES = [(1 / math.factorial(2 * k + 2), 1 / math.factorial(2 * k + 3)) for k in range(13, -1, -1)]
_SHORT_SERIES = _SERIES[-5:]


class Kepler:
    """The Kepler flow at one precision. `flow(body, mu, t)` returns the state of a body after the time t."""

    def __init__(self, ctx: Context) -> None:
        self._ctx, self._stumpff, self._half = ctx, Stumpff(ctx), ctx.number("1/2")
        self._quick = ctx.bits >= _FEWEST_QUICK_BITS
        # The binary exponents of corrections whose square, or whose cube, is below round-off.
        self._linear, self._quadratic = -(ctx.bits + 8) // 2, -(ctx.bits + 8) // 3
        self._wider: dict[int, Kepler] = {}
        self.flow, self._guess = ctx.routine(self._flow), ctx.routine(guessed_root)

    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        """Advance a body by the time t about a centre with the gravitational parameter μ."""
        if not t:
            return body
        a, m, b = self._orbit(body, mu, t)
        guess = self._quick and self._guess(*map(self._ctx.to_float, (a, m, b)))
        if not guess:
            return self._careful_flow(body, mu, t, (a, m, b))
        e = m - b
        G1, G2 = self._refine(a, e, b, self._ctx.from_float(guess))
        return self._move(body, t, a, m, e, G1, G2)

    def _orbit(self, body: Phase, mu: Number, t: Number) -> tuple[Number, Number, Number]:
        """Return the three pure numbers a, m and b that the module's docstring defines."""
        x, y, z, vx, vy, vz = body
        r2 = x * x + y * y + z * z
        t_r2 = t / r2
        t2_r2 = t * t_r2
        m = mu * t2_r2 / self._ctx.sqrt(r2)
        return (x * vx + y * vy + z * vz) * t_r2, m, m + m - (vx * vx + vy * vy + vz * vz) * t2_r2

    def _refine(self, a: Number, e: Number, b: Number, s: Number) -> tuple[Number, Number]:
        """Solve Kepler's equation from the guess s by Halley's method, and return G₁ and G₂ at the root.

        The long series is summed only once. The addition formulas then shift the functions by each correction
        d.
        """
        one, half, exponent = self._ctx.one, self._half, self._ctx.exponent
        G1, G2, G3 = self._stumpff.functions(b, s)
        for _ in range(24):  # each pass triples the digits
            G0 = one - b * G2
            rho = one + a * G1 + e * G2
            residual = one - s - a * G2 - e * G3
            d = residual / rho
            if not d or exponent(d) < self._linear:
                return G1 + G0 * d, G2 + G1 * d
            half_d = half * d
            d = residual / (rho + half_d * (a * G0 + e * G1))  # Halley
            if exponent(d) < self._quadratic:
                return G1 + d * (G0 - half_d * b * G1), G2 + d * (G1 + half_d * G0)
            g1, g2, g3 = self._stumpff.functions(b, d)
            G3 += G2 * d + G1 * g2 + G0 * g3
            G2 += G1 * g1 + G0 * g2
            G1 += G0 * g1 - b * G1 * g2
            s += d
        raise ComputationError("Kepler's equation did not converge")

    def _move(self, body: Phase, t: Number, a: Number, m: Number, e: Number, G1: Number, G2: Number) -> Phase:
        """Return the new state from Gauss's f and g functions, added as increments to reduce round-off."""
        x, y, z, vx, vy, vz = body
        m_rho = m / (self._ctx.one + a * G1 + e * G2)
        one_minus_f, g = m * G2, t * (G1 + a * G2)
        minus_f_dot, one_minus_g_dot = m_rho * G1 / t, m_rho * G2
        add, subtract = self._ctx.add, self._ctx.subtract
        return (
            add(x, g * vx - one_minus_f * x),
            add(y, g * vy - one_minus_f * y),
            add(z, g * vz - one_minus_f * z),
            subtract(vx, minus_f_dot * x + one_minus_g_dot * vx),
            subtract(vy, minus_f_dot * y + one_minus_g_dot * vy),
            subtract(vz, minus_f_dot * z + one_minus_g_dot * vz),
        )

    def _careful_flow(self, body: Phase, mu: Number, t: Number, orbit: tuple[Number, ...]) -> Phase:
        """Advance a body along a difficult arc, doubling the guard bits until two results agree."""
        ctx, given = self._ctx, [to_exact(number) for number in (*body, mu, t)]
        size = max(ctx.one, *map(abs, orbit))
        guard = 64 * (1 + ctx.exponent(size) // 24)  # long arcs cancel in proportion to a, m and b
        if guard > _MOST_GUARD_BITS:
            raise ComputationError("a Kepler step spans too many orbital times to resolve: shorten the step")
        previous: list[Exact] = []
        s = None
        for _ in range(6):
            wide = self._wider.get(guard) or self._wider.setdefault(guard, Kepler(ctx.widened(guard)))
            s, result = wide.bracketed_flow(given, s, slack=guard // 2)
            if result and previous and _agree(previous, result, ctx.bits + 4):
                return tuple(map(ctx.moved_to, body, result))
            previous = result
            guard *= 2
        raise ComputationError(
            "a Kepler step ends on the central body, or too near it to resolve: change the step"
        )

    def root(self, a: Number, m: Number, b: Number) -> Number:
        """Return the root s of Kepler's equation for any arc, without guard bits."""
        ctx = self._ctx
        guess = self._quick and self._guess(*map(ctx.to_float, (a, m, b)))
        return self._bracketed_root(a, m - b, b, ctx.from_float(guess) if guess else None, ctx.bits // 3)

    def on_duals(self, ctx: DualContext) -> "Kepler":
        """Return the flow on dual numbers whose values and tangents are numbers of this flow."""
        return DualKepler(ctx, ctx.base.routine(self.root), Stumpff(ctx, spare_terms=1).functions)

    def bracketed_flow(
        self, given: list[Exact], guess: Exact | None, slack: int
    ) -> tuple[Exact, list[Exact]]:
        """Return the root s and the new state, computed at this precision by bracketing.

        `given` holds x, y, z, vx, vy, vz, μ and t. The last `slack` bits of the root need not converge. The
        state is empty if the arc ends exactly at the centre.
        """
        ctx = self._ctx
        with ctx.active():
            *start, mu, t = map(ctx.round, given)
            a, m, b = self._orbit(tuple(start), mu, t)
            s = self._bracketed_root(a, m - b, b, guess and ctx.round(guess), slack)
            G1, G2, _ = self._stumpff.functions(b, s)
            try:
                moved = self._move(tuple(start), t, a, m, m - b, G1, G2)
            except ZeroDivisionError:
                return to_exact(s), []
        return to_exact(s), list(map(to_exact, moved))

    def _bracketed_root(self, a: Number, e: Number, b: Number, start: Number | None, slack: int) -> Number:
        """Solve Kepler's equation by Newton's method, with bisection whenever that strays or stalls.

        The root can always be bracketed, since the left side has the derivative ρ ≥ 0 and so rises with s.
        """
        ctx = self._ctx

        def residual(s: Number) -> tuple[Number, Number]:
            G1, G2, G3 = self._stumpff.functions(b, s)
            return s + a * G2 + e * G3 - ctx.one, ctx.one + a * G1 + e * G2

        # Start below one radian and double, since cosh overflows any format if s starts far too high.
        low, high = ctx.zero, start or ctx.one / ctx.sqrt(max(abs(b), abs(e), a * a, ctx.one))
        while residual(high)[0] < 0:
            low, high = high, high + high
        s, last_change = start or high, high
        for _ in range(4 * ctx.bits):
            f, rho = residual(s)
            low, high = (s, high) if f < 0 else (low, s)
            newton = rho > 0 and low <= s - f / rho <= high and abs(f + f) <= abs(last_change) * rho
            last_change = f / rho if newton else s - (low + high) * self._half
            s -= last_change
            if not last_change or ctx.exponent(last_change) < ctx.exponent(s) - ctx.bits + slack:
                return s
        raise ComputationError("Kepler's equation did not converge")


class DualKepler(Kepler):
    """The Kepler flow on dual numbers. The root is found from the values, and differentiated implicitly.

    `root` takes the values of a, m and b, and returns s. `functions` takes the dual numbers b and s, and
    returns G₁, G₂ and G₃.
    """

    def __init__(
        self, ctx: DualContext, root: Callable[..., Number], functions: Callable[..., tuple[Number, ...]]
    ) -> None:
        self._ctx, self._root, self._functions = ctx, root, functions
        self._dual, self._zero, self.flow = ctx.dual, ctx.base.zero, ctx.routine(self._flow)

    def _flow(self, body: Phase, mu: Number, t: Number) -> Phase:
        if not t:
            return body
        a, m, b = self._orbit(body, mu, t)
        e = m - b
        _, G1, G2 = self._solved(a, m, b, e)
        return self._move(body, t, a, m, e, G1, G2)

    def root(self, a: Number, m: Number, b: Number) -> Number:
        """Return the root of Kepler's equation, with its tangent."""
        return self._solved(a, m, b, m - b)[0]

    def _solved(self, a: Number, m: Number, b: Number, e: Number) -> tuple[Number, Number, Number]:
        """Return s, G₁ and G₂ at the root."""
        s = self._dual(self._root(a.value, m.value, b.value))
        G1, G2, G3 = self._functions(b, s)
        # Kepler's equation holds, so only the tangent of Newton's correction is left.
        ds = self._dual(self._zero, (-(a * G2 + e * G3)).tangent) / (1 + a * G1 + e * G2)
        return self._dual(s.value, ds.tangent), G1 + (1 - b * G2) * ds, G2 + G1 * ds


@functools.singledispatch
def kepler_in(ctx: Context) -> Kepler:
    """Return the Kepler flow for a context. Dual numbers and proofs register versions of their own."""
    return Kepler(ctx)


@kepler_in.register
def _on_duals(ctx: DualContext) -> Kepler:
    """Return the Kepler flow on dual numbers."""
    return kepler_in(ctx.base).on_duals(ctx)


def guessed_root(a: float, m: float, b: float) -> float:
    """Return the root of Kepler's equation to about 50 bits, or zero if the arc needs the careful method.

    It uses only the arithmetic of doubles and no mathematical library, so every platform gives the same bits.
    """
    if not (-2.0 < a < 2.0 and m < 10.0 and -4.0 < b < 10.0):
        return 0.0
    e = m - b
    s = 1.0 / (1.0 + 0.5 * a + (e - 1.5 * a * a) / 6.0) if -0.5 < a < 0.5 and -1.0 < e < 1.0 else 1.0
    for _ in range(8):
        z = b * s * s
        if not (0.2 < s < 3.0 and -6.0 < z < 10.0):
            return 0.0
        c2 = c3 = 0.0
        for k2, k3 in _SHORT_SERIES if -0.03 < z < 0.03 else _SERIES:
            c2, c3 = k2 - z * c2, k3 - z * c3
        G2, G3 = s * s * c2, s * s * s * c3
        G1 = s - b * G3
        rho = 1.0 + a * G1 + e * G2
        if not 0.3 < rho < 4.0:
            return 0.0
        d = (1.0 - s - a * G2 - e * G3) / rho
        d -= 0.5 * d * d * (a - a * b * G2 + e * G1) / rho
        s += d
        if -1e-5 < d < 1e-5:
            return s
    return 0.0


def _agree(first: list[Number], second: list[Number], bits: int) -> bool:
    """Tell whether two states agree to `bits`, relative to the largest position and the largest velocity."""
    return all(
        max(abs(x - y) for x, y in zip(first[part], second[part])) * 2**bits <= max(map(abs, second[part]))
        for part in (slice(0, 3), slice(3, 6))
    )
