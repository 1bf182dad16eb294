"""A rough walk through one orbit: how long it is, how fast it gets, and how much the kicks matter."""

from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values, binary_exponent
from mpsymint.integrator.clock import started_later
from mpsymint.integrator.plan import Method
from mpsymint.schemes import names
from mpsymint.schemes.custom import Custom
from mpsymint.systems.protocol import System

_MOST_PASSAGES = 1024  # in a span that is still measured whole
_PASSAGES_IF_CUT = 64
_FEWEST_STEPS = 32


class Survey(NamedTuple):
    eps: Exact
    orbit: Exact
    """The system's orbital time."""
    span: Exact
    """One orbit, unless a passage is too brief to resolve all through one."""
    passage: Exact
    """The briefest event in the span."""
    kicked: Exact
    """How far the kicks take the state from where the drift alone would, over the variables' scales."""
    drifted: Exact
    """How far the drift alone takes it."""
    spread: Exact

    @property
    def eps_is_small(self) -> bool:
        return 4 * self.kicked <= self.drifted

    @property
    def first_step(self) -> Exact:
        return mpq(2) ** (binary_exponent(min(self.passage, self.span / _FEWEST_STEPS)) - 1)


def survey(method: Method, eps: Exact, pace: System | None = None) -> Survey:
    """Walk through one orbit at this ε. If `pace` is given, the times and scales are that system's."""
    system = method.system.with_eps(eps)
    pace = pace or system
    spread = system.spread(system.initial(128))
    bits = 192 + binary_exponent(spread) + max(0, binary_exponent(system.natural_eps() / eps))
    rough = method.changed(system=system, scheme=names.scheme("SABA2"), backend="gmpy2")
    drift = rough.changed(scheme=Custom([("A", mpq(1))]))
    start = state = system.initial(bits)
    scales, orbit = pace.scales(start), pace.orbital_time()

    def distance(first: Values, second: Values) -> Exact:
        return max(
            (abs(x - y) / scale for x, y, scale in zip(first, second, scales) if scale), default=mpq(0)
        )

    zero = mpq(0)
    found = modest = Survey(eps, orbit, zero, pace.stride(start), kicked=zero, drifted=zero, spread=spread)
    while found.span < orbit:
        stride = pace.stride(state, found.span)
        step = min(stride / 2, orbit / _FEWEST_STEPS, orbit - found.span)
        t, passage = found.span + step, min(found.passage, stride)
        if t > _MOST_PASSAGES * passage:
            return modest
        state = started_later(rough, found.span).changed(step=step).map(bits).apply(state, 1)
        unperturbed = drift.changed(step=t).map(bits).apply(start, 1)
        found = found._replace(
            span=t,
            passage=passage,
            kicked=max(found.kicked, distance(state, unperturbed)),
            drifted=max(found.drifted, distance(unperturbed, start)),
        )
        if t <= _PASSAGES_IF_CUT * passage:
            modest = found
    return found
