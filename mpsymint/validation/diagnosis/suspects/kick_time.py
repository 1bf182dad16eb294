"""Suspect that every kick uses the time at the start of the step, and not the time that it has reached."""

from collections.abc import Callable, Iterator
from functools import partial

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number
from mpsymint.core.flows import Flows, Inner
from mpsymint.schemes.processed import Processed
from mpsymint.schemes.scheme import Parts, Scheme, Stage
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.diagnosis.suspects.force_handling import in_each_order
from mpsymint.validation.diagnosis.suspects.suspect import Suspect
from mpsymint.validation.intervals.interval import Interval

_END_OF_STEP = "T"


class _WithEndOfStep(Processed):
    """The scheme with one more stage, which tells the flows that a step has ended."""

    def __init__(self, kernel: Scheme) -> None:
        super().__init__(kernel, "held-time")

    def around(self, kernel: Parts, ctx: Context) -> Parts:
        """Return the kernel's parts with the marker added at the end of each step."""
        before, each, after = kernel
        return before, [*each, Stage(_END_OF_STEP, mpq(1))], after


def _holding(flows: Flows, *setting: object) -> Flows:
    """Return flows on a pair: a state that ends with the time, and the time at the start of the step."""

    def held(flow: Callable[..., Inner]) -> Callable[..., Inner]:
        def at_start_of_step(state: Inner, *durations: Number) -> Inner:
            own, (start,) = state
            return (*flow((*own[:-1], start), *durations)[:-1], own[-1]), (start,)

        return at_start_of_step

    def restarted(own: Inner) -> Inner:
        return own, (own[-1],)

    return Flows(
        lambda state, t: (flows.drift(state[0], t), state[1]),
        tuple(map(held, flows.kicks)),
        flows.corrector if isinstance(flows.corrector, str) else held(flows.corrector),
        lambda numbers: restarted(flows.enter(numbers)),
        lambda state, elapsed: flows.leave(state[0], elapsed),
        flows.kicks_commute,
        {letter: held(flow) for letter, flow in flows.lazy.items()}
        | {_END_OF_STEP: lambda state, t, step: restarted(state[0])},
    )


def _with_held_time(interval: Interval, scheme: Scheme, order: str) -> Interval:
    return interval.claiming(scheme=scheme).altered(_holding, order=order)


def kicks_at_start_of_step(interval: Interval) -> Iterator[Suspect]:
    """Yield the suspect, in each order of the flows, if the equations depend on the time."""
    system = interval.method.system
    if system.start_time is None or not isinstance(system, NBody | Hamiltonian):
        return
    fault = "every kick uses the time at the start of the step, not the time that the drifts have reached"
    scheme = _WithEndOfStep(interval.method.scheme)
    for order, clause in in_each_order(interval):
        yield Suspect(fault + clause, partial(_with_held_time, scheme=scheme, order=order))
