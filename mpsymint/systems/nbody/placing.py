"""The state of every body at t = 0, computed from its state vector or from any form of its elements."""

from collections.abc import Mapping, Sequence

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, context
from mpsymint.arithmetic.exact import Exact, binary_exponent, largest, to_exact
from mpsymint.core.flows import Phase
from mpsymint.core.kepler import kepler_in
from mpsymint.deadline import check_time
from mpsymint.errors import ComputationError, InputError, shown
from mpsymint.systems.nbody.body import ANGULAR, PERICENTRES, Body
from mpsymint.systems.nbody.elements import kepler_mass, state_on_conic


def placed(
    bodies: Sequence[Body],
    G: Exact,
    bits: int,
    *,
    elements: str,
    angles: str,
    within: Context | None = None,
    shifts: Mapping[str, Mapping[str, Number]] = {},
) -> list[Phase]:
    """Return each body's position and velocity at t = 0.

    A state vector comes back exactly. A state from elements is a rational that is good to well over `bits`.
    If `within` is given, it is computed in that context instead, which lets a proof enclose it. `shifts` has
    numbers of that context to add to masses and elements, by the body's name and then by the key.
    """
    earlier: dict[str, tuple[Exact, Phase]] = {}
    # The total mass, and Σ m·state, of the bodies about which an orbit with no primary is given.
    inner_mass, moments = mpq(0), [mpq(0)] * 6
    kept = within.round if within else to_exact
    for body in bodies:
        check_time()
        own = shifts.get(body.name, {})
        m = body.m + own.get("m", 0)
        first_mass = earlier[bodies[0].name][0] if earlier else m
        if body.primary:
            mass, centre = _primary_of(body, earlier)
            relative, _ = GivenOrbit(body, angles, G * (mass + m), own).state(bits, within)
            state = tuple(kept(x) + x0 for x, x0 in zip(relative, centre))
        elif body.by_elements:
            mu = G * kepler_mass(elements, first_mass, inner_mass, m)
            relative, ctx = GivenOrbit(body, angles, mu, own).state(bits, within)
            with ctx.active():
                state = tuple(kept(x + ctx.round(x0 / inner_mass)) for x, x0 in zip(relative, moments))
        else:
            state = tuple(body.orbit.values())
        if elements != "heliocentric" or not earlier:
            inner_mass, moments = inner_mass + m, [old + m * x for old, x in zip(moments, state)]
        earlier[body.name] = m, state
    return [state for _, state in earlier.values()]


def _primary_of(body: Body, earlier: dict[str, tuple[Exact, Phase]]) -> tuple[Exact, Phase]:
    """Return the mass and the state of a body's primary, which must come before it in the list."""
    if body.primary not in earlier:
        raise InputError(
            f"the primary of {shown(body.name)}, {shown(body.primary)}, is not among the bodies before it: "
            "check the name, and list a primary before its satellites",
            body=body.name,
        )
    if not earlier[body.primary][0] + body.m:
        raise InputError(
            f"{shown(body.name)} cannot orbit {shown(body.primary)}, as neither has a mass: give one a mass",
            body=body.name,
        )
    return earlier[body.primary]


class GivenOrbit:
    """One body's elements about a centre with the gravitational parameter μ."""

    def __init__(self, body: Body, angles: str, mu: Exact, shifts: Mapping[str, Number] = {}) -> None:
        self._name, self._given, self._mu = body.name, body.orbit, mu
        self._in_degrees = {key for key in ANGULAR if body.angle_units.get(key, angles) == "degrees"}
        # A derivative that is zero must be exactly so, or no precision could prove it.
        self._shifted = dict(body.orbit) | {
            k: body.orbit[k] + x for k, x in shifts.items() if k != "m" and not self._ignores(k)
        }

    def state(self, bits: int, within: Context | None) -> tuple[Phase, Context]:
        """Return the state relative to the centre of the orbit, and the context in which it was computed."""
        ctx = within or context(bits + 64 + binary_exponent(self._magnification()))
        with ctx.active():
            e, mu = self._value("e", ctx), ctx.round(self._mu)
            inc, omega = self.inc_and_omega(ctx)
            orientation = inc, self._value("Omega", ctx), omega
            f = self._value("f", ctx) if "f" in self._given else ctx.zero
            state = state_on_conic(self._pericentre(ctx), e, orientation, f=f, mu=mu, ctx=ctx)
            try:
                return kepler_in(ctx).flow(state, mu, self._since_pericentre(omega, ctx)), ctx
            except ComputationError:
                if within:  # the caller's context failed, and not the input
                    raise
                raise InputError(
                    f"{shown(self._name)} is too many orbital times from pericentre to be placed: "
                    "give a smaller anomaly, or a nearer time of pericentre",
                    body=self._name,
                ) from None

    def _ignores(self, key: str) -> bool:
        """Tell whether this element has no effect at all, as the node has none on a flat orbit with a ϖ."""
        given = self._given
        has_no_pericentre = "lambda" in given and not given["e"]
        if key == "Omega" and ("pomega" in given or has_no_pericentre):
            return not (given["inc"] % 180 if "inc" in self._in_degrees else given["inc"])
        return key in PERICENTRES and has_no_pericentre

    def inc_and_omega(self, ctx: Context) -> tuple[Number, Number]:
        """Return the inclination and the argument of pericentre, in radians."""
        return self._value("inc", ctx), self._omega(ctx)

    def time_per_radian(self, ctx: Context) -> Number:
        """Return the inverse of the mean motion."""
        return ctx.sqrt(abs(self._semi_major_axis(ctx)) ** 3 / ctx.round(self._mu))

    def _magnification(self) -> Exact:
        """Return a bound on the factor by which the state magnifies the rounding of the elements.

        It is large after many revolutions, and on an orbit that is near a parabola or near its asymptote.
        """
        given = self._given
        factor = max(largest(x for key, x in given.items() if key in ANGULAR and key != "n"), mpq(1))
        if given["e"] != 1:
            factor /= min(abs(1 - given["e"]), 1) ** 3
        if "f" in given and given["e"] >= 1:
            factor *= given["e"] / min(self._clearance(), 1)
        if "T" in given:
            ctx = context(64 + binary_exponent(factor))
            with ctx.active():
                rate = ctx.sqrt(ctx.round(self._mu * (1 + given["e"])) / self._pericentre(ctx) ** 3)
            factor *= max(abs(given["T"]) * to_exact(rate), 1)
        return factor

    def _value(self, key: str, ctx: Context) -> Number:
        """Return one element as a number of `ctx`, with any angle in radians."""
        return self._in_radians(key, ctx.round(self._shifted[key]), ctx)

    def _in_radians(self, key: str, value: Number, ctx: Context) -> Number:
        return value * ctx.pi / 180 if key in self._in_degrees else value

    def _semi_major_axis(self, ctx: Context) -> Number:
        """Return a, from whichever of a, q, n and P was given."""
        if "a" in self._given:
            return self._value("a", ctx)
        if "q" in self._given:
            return ctx.round(self._shifted["q"] / (1 - self._shifted["e"]))
        n = self._value("n", ctx) if "n" in self._given else 2 * ctx.pi / self._value("P", ctx)
        size = ctx.exp(ctx.log(ctx.round(self._mu) / (n * n)) / 3)  # n² |a|³ = μ
        return size if self._given["e"] < 1 else -size

    def _pericentre(self, ctx: Context) -> Number:
        """Return the pericentre distance q."""
        if "q" in self._given:
            return self._value("q", ctx)
        return self._semi_major_axis(ctx) * (1 - self._value("e", ctx))

    def _omega(self, ctx: Context) -> Number:
        """Return the argument of pericentre, from omega or from pomega."""
        return self._from_node("pomega", ctx) if "pomega" in self._given else self._value("omega", ctx)

    def _since_pericentre(self, omega: Number, ctx: Context) -> Number:
        """Return the time since pericentre at t = 0, or zero if the true anomaly places the body already."""
        if "T" in self._given:
            return -self._value("T", ctx)
        if "f" in self._given or self._given["e"] == 1:
            return ctx.zero
        M = self._value("M", ctx) if "M" in self._given else self._from_node("lambda", ctx) - omega
        return M * self.time_per_radian(ctx)

    def _from_node(self, longitude: str, ctx: Context) -> Number:
        """Convert a longitude to the angle from the node. So ϖ = Ω ± ω, with − on a retrograde orbit."""
        angle = self._value(longitude, ctx) - self._value("Omega", ctx)
        return -angle if self._resolved("inc", mpq(0), mpq(1)) < 0 else angle

    def _clearance(self) -> Exact:
        """Return 1 + e cos f, which falls to zero at an asymptote. Refuse an f at or beyond the asymptote."""
        if (clearance := self._resolved("f", mpq(1), self._given["e"])) <= 0:
            raise InputError(
                f"the true anomaly f of {shown(self._name)} is at or beyond the asymptote of its orbit: "
                "give an f with 1 + e cos f > 0",
                body=self._name,
            )
        return clearance

    def _resolved(self, angle: str, constant: Exact, factor: Exact) -> Exact:
        """Return constant + factor·cos(angle), with a sign that does not depend on the precision of the run.

        The result is exactly zero where it should be, as for the cosine of 90 degrees.
        """
        length = sum(
            x.numerator.bit_length() + x.denominator.bit_length() for x in (self._given[angle], factor)
        )
        ctx = context(128 + 4 * length)
        with ctx.active():
            value = constant + factor * to_exact(
                ctx.cos(self._in_radians(angle, ctx.round(self._given[angle]), ctx))
            )
        return value if abs(value) * 2 ** (64 + 3 * length) > 1 else mpq(0)
