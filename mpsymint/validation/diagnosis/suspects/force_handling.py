"""Suspect that the right extra forces are applied wrongly, in their reaction or in the corrector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Flows
from mpsymint.core.gravity import Vector, minus, plus
from mpsymint.core.jacobi import heliocentric, mass_shares
from mpsymint.integrator.plan import Method
from mpsymint.systems.nbody.forces.accelerations import ForceAccelerations
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.suspect import Suspect, with_system
from mpsymint.validation.intervals.altered_systems import order_text, orders_for
from mpsymint.validation.intervals.interval import Interval


@dataclass(frozen=True)
class _ForceMistake:
    """A wrong way to apply extra forces, which should give f_i to body i and a reaction f₀ to the first."""

    on_first: Exact = 1
    """The first body gets this multiple of f₀."""
    on_others: Exact = 0
    """Every other body gets this multiple of f₀, beside its own f_i."""
    as_jacobi: bool = False
    """Whether each f_i is added to a Jacobi velocity without being transformed."""
    no_derivative: bool = False
    """Whether the corrector lacks the derivative of the extra forces."""
    newtonian_corrector: bool = False
    """Whether the corrector lacks the extra forces altogether."""

    def __call__(self, flows: Flows, system: NBody, ctx: Context, coordinates: str | None) -> Flows:
        """Return the flows with this mistake made in them."""
        extra = None if self.newtonian_corrector else _FaultyForces(self, system, ctx, coordinates)
        faulty = NBody.flows(system.changed(extra_forces=lambda ctx: extra), ctx, coordinates)
        return faulty if extra else replace(faulty, kicks=flows.kicks)


class _FaultyForces(ForceAccelerations):
    """The extra accelerations as a code with a given mistake computes them."""

    def __init__(self, mistake: _ForceMistake, system: NBody, ctx: Context, coordinates: str | None) -> None:
        super().__init__(system.potentials(), gm := system.gm, ctx)
        self._mistake, self._origin = mistake, (ctx.zero,) * 3
        self._on_first, self._on_others = ctx.round(mpq(mistake.on_first)), ctx.round(mpq(mistake.on_others))
        self._weights = [ctx.round(m / sum(gm)) for m in gm]
        self._shares = list(map(ctx.round, mass_shares(gm)))
        self._is_jacobi = [bool(m) or coordinates != "wisdom-holman" for m in gm[1:]]

    def variations(
        self, positions: Sequence[Vector], shifts: Sequence[Vector], time: Number | None
    ) -> list[Vector]:
        """Return the change of the accelerations along `shifts`, or zeros if the code leaves it out."""
        if self._mistake.no_derivative:
            return [self._origin] * len(positions)
        return super().variations(positions, shifts, time)

    def with_reaction(self, f: Sequence[Vector]) -> list[Vector]:
        """Return the faulty accelerations less that of the barycentre, which the comparison leaves out."""
        reaction = super().with_reaction(f)[0]
        if self._mistake.as_jacobi:
            f = [
                new if used else old
                for used, new, old in zip(self._is_jacobi, heliocentric(f, self._shares), f)
            ]
        a = [plus(self._origin, self._on_first, reaction), *(plus(x, self._on_others, reaction) for x in f)]
        centre = [sum(weight * x[axis] for weight, x in zip(self._weights, a)) for axis in range(3)]
        return [minus(x, centre) for x in a]


def _mistakes(system: NBody, method: Method) -> Iterator[tuple[str, _ForceMistake]]:
    gm, reaction = system.gm, "the first body's reaction to the extra forces"
    if any(gm[1:]):
        yield f"{reaction} is missing", _ForceMistake(on_first=0)
        yield f"{reaction} has the wrong sign", _ForceMistake(on_first=-1)
        yield f"{reaction} is counted twice", _ForceMistake(on_first=2)
        yield (
            f"{reaction} is counted twice: each barycentric velocity gets the body's acceleration less the "
            "first body's, where it should get its own alone",
            _ForceMistake(on_first=sum(gm) / gm[0], on_others=-1),
        )
    if any(gm[1:-1]) and method.coordinates in ("jacobi", "wisdom-holman"):
        yield (
            f"{reaction} is missing, and they are added to the Jacobi velocities without a transform",
            _ForceMistake(on_first=0, as_jacobi=True),
        )
    if method.scheme.corrected:
        yield "the corrector leaves out the extra forces", _ForceMistake(newtonian_corrector=True)
        yield (
            "the corrector lacks the extra forces' own derivative: it multiplies the whole acceleration by "
            "Newton's Hessian alone, as REBOUND's SABACMn and modified kick do",
            _ForceMistake(no_derivative=True),
        )


def in_each_order(interval: Interval) -> Iterator[tuple[str, str]]:
    """Yield each order of the flows, with a clause that names any but the claimed one."""
    for k, order in enumerate(orders_for(interval.method)):
        yield order, f", and {order_text(order)}" if k else ""


def force_mistakes(interval: Interval) -> Iterator[Suspect]:
    """Yield a suspect for each wrong way to apply the system's extra forces."""
    if isinstance(system := interval.method.system, NBody) and system.forces:
        for order, clause in in_each_order(interval):
            for description, mistake in _mistakes(system, interval.method):
                yield Suspect(description + clause, with_system(system, mistake, order=order))
