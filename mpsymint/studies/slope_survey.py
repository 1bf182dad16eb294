"""A rough run through one orbit, from which `slopes` chooses its span and its first step."""

from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.integrator.plan import Method, started_later
from mpsymint.schemes import names
from mpsymint.schemes.custom import Custom
from mpsymint.systems.protocol import System

_MOST_PASSAGES = 1024
"""If an orbit is more than this many times as long as its briefest passage, only a part is measured."""
_PASSAGES_IF_CUT = 64
"""That part is then this many times as long as its own briefest passage."""
_FEWEST_STEPS = 32


class OrbitSurvey(NamedTuple):
    """The time scales of one orbit at one ε, and how much the kicks matter on it."""

    eps: Exact
    orbit: Exact
    """The system's orbital time."""
    span: Exact
    """The time over which to measure. It is one orbit, unless a very brief passage makes that too costly."""
    passage: Exact
    """The duration of the fastest passage in the span, such as a pericentre or a close encounter."""
    moved_by_kicks: Exact
    """How far the kicks take the state from the drift's own path, relative to the variables' sizes."""
    moved_by_drift: Exact
    """How far the drift alone takes the state from its start, in the same measure."""
    spread: Exact
    """The factor by which the system magnifies round-off at the start. See `System.spread`."""

    @property
    def eps_is_small(self) -> bool:
        """Whether the kicks are only a perturbation of the drift."""
        return 4 * self.moved_by_kicks <= self.moved_by_drift

    @property
    def first_step(self) -> Exact:
        """A power of two that is short enough as a step to resolve the fastest passage."""
        return mpq(2) ** (binary_exponent(min(self.passage, self.span / _FEWEST_STEPS)) - 1)


def survey(method: Method, eps: Exact, timed_by: System | None = None) -> OrbitSurvey:
    """Run roughly through one orbit at this ε, and return what was found.

    If `timed_by` is given, the orbital time and the variables' sizes are taken from that system.
    """
    system = method.system.with_eps(eps)
    timed_by = timed_by or system
    spread = system.spread(system.initial(128))
    bits = 192 + binary_exponent(spread) + max(0, binary_exponent(system.natural_eps() / eps))
    rough = method.changed(system=system, scheme=names.scheme("SABA2"), backend="gmpy2")
    drift = rough.changed(scheme=Custom([("A", mpq(1))]))
    start = state = system.initial(bits)
    scales, orbit = timed_by.scales(start), timed_by.orbital_time()

    def distance(first: Values, second: Values) -> Exact:
        return max(
            (abs(x - y) / scale for x, y, scale in zip(first, second, scales) if scale), default=mpq(0)
        )

    zero = mpq(0)
    found = shortened = OrbitSurvey(
        eps, orbit, zero, timed_by.stride(start), moved_by_kicks=zero, moved_by_drift=zero, spread=spread
    )
    while found.span < orbit:
        stride = timed_by.stride(state, found.span)
        step = min(stride / 2, orbit / _FEWEST_STEPS, orbit - found.span)
        t, passage = found.span + step, min(found.passage, stride)
        if t > _MOST_PASSAGES * passage:
            return shortened
        state = started_later(rough, found.span).changed(step=step).map(bits).apply(state, 1)
        unperturbed = drift.changed(step=t).map(bits).apply(start, 1)
        found = found._replace(
            span=t,
            passage=passage,
            moved_by_kicks=max(found.moved_by_kicks, distance(state, unperturbed)),
            moved_by_drift=max(found.moved_by_drift, distance(unperturbed, start)),
        )
        if t <= _PASSAGES_IF_CUT * passage:
            shortened = found
    return found
