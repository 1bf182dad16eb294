"""The loop that applies a scheme to a system.

A step of length τ is a product of flows (§2),

    S(τ) = exp(c₁τ L_A) exp(d₁τ L_εB) … exp(c_n τ L_A) exp(d_n τ L_εB),

and a scheme is the list of its stages, ("A", c₁), ("B", d₁), and so on. `substeps` gives each flow its time,
`rounds_of_run` joins the end of one step to the start of the next, and `repeat` applies the flows.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.core.flows import Flow, Flows, Inner
from mpsymint.errors import InputError

Factors: TypeAlias = Iterable[tuple[str, Exact]]
"""A product of flows, each given by its letter and by its weight or its time."""
Update: TypeAlias = Callable[[Inner, Number, Number], Inner]
"""A flow that takes the state, its own time, and the whole step τ, which only a lazy corrector needs."""


class Round:
    """One pass through some flows, such as those of one step. `order` has their letters."""

    def __init__(self, stages: Sequence[tuple[str, Number]], step: Number) -> None:
        self.order = tuple(letter for letter, _ in stages)
        self.times = [t for _, t in stages]
        self.step = step


def repeat(flows: Mapping[str, Update], state: Inner, each: Round, count: int) -> Inner:
    """Return the state after going `count` times through a round."""
    stages = [(flows[letter], t) for letter, t in zip(each.order, each.times)]
    for _ in range(count):
        for flow, t in stages:
            state = flow(state, t, each.step)
    return state


def by_letter(flows: Flows) -> dict[str, Update]:
    """Return the drift as A, the parts of the kick as B1, B2, …, and the correctors as C, L and W."""

    def without_step(flow: Flow) -> Update:
        return lambda state, t, step: flow(state, t)

    exact = {"A": flows.drift} | {f"B{k}": kick for k, kick in enumerate(flows.kicks, 1)}
    if not isinstance(flows.corrector, str):
        exact["C"] = flows.corrector
    return {**{letter: without_step(flow) for letter, flow in exact.items()}, **flows.lazy}


def substeps(flows: Flows, name: str, stages: Factors, step: Exact) -> Iterator[tuple[str, Exact]]:
    """Yield the letter and the time of each flow that these stages of the scheme `name` apply."""
    for letter, weight in stages:
        if letter == "A":
            yield letter, weight * step
        elif letter == "B":  # §12.3: B₁(t/2) B₂(t) B₁(t/2), once equal neighbours are merged
            halves = [(f"B{k + 1}", weight * step / 2) for k in range(len(flows.kicks))]
            yield from halves + halves[::-1]
        elif letter not in flows.lazy and isinstance(flows.corrector, str):
            raise InputError(f"{name} has a corrector, but {flows.corrector}")
        elif letter not in ("C", *flows.lazy):
            raise InputError(
                f"{name} shifts positions, which a splitting does not name: use a true corrector"
            )
        else:  # §10: the flow of a corrector includes its factor ε²
            yield letter, weight * step**3


def merged(stages: Factors) -> list[tuple[str, Exact]]:
    """Return the stages with each run of neighbours of the same flow joined into one.

    >>> merged([("A", 1), ("A", 2), ("B", 1)])
    [('A', 3), ('B', 1)]
    """
    result: list[tuple[str, Exact]] = []
    for flow, weight in stages:
        if result and result[-1][0] == flow:
            weight = weight + result.pop()[1]
        result.append((flow, weight))
    return result


def rounds_of_run(
    flows: Flows, name: str, parts: Iterable[Factors], step: Exact, ctx: Context
) -> list[Round]:
    """Return the four rounds of a run: before it, its first step, each later step, and after it.

    `parts` has the scheme's stages before a run, in each step, and after it. If a step ends with the flow
    with which it starts, that last stage is put off and joins the next round. The times are exact until they
    are rounded here, once.
    """
    before, first, after = (merged(substeps(flows, name, stages, step)) for stages in parts)
    put_off = [first.pop()] if first[0][0] == first[-1][0] else []
    return [
        Round([(letter, ctx.round(t)) for letter, t in stages], ctx.round(step))
        for stages in (before, first, merged(put_off + first), merged(put_off + after))
    ]
