"""The schemes that `choose` compares, with what each costs and how fast its error can fall."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

from mpsymint.arithmetic.context import context
from mpsymint.core.flows import Flows
from mpsymint.core.stepping import merged
from mpsymint.errors import InputError
from mpsymint.lie.propositions import leading_linear_term
from mpsymint.schemes import names
from mpsymint.schemes.families import Composition
from mpsymint.schemes.scheme import CORRECTORS, Scheme

_INDICES = (1, 2, 3, 4, 5, 6, 8, 10)
USUAL_SCHEMES = (
    *(f"{family}{n}" for family in ("SABA", "SBAB") for n in _INDICES),
    *(f"{family}{n}" for family in ("SABAC", "SBABC") for n in _INDICES[1:]),
    *("SABA12", "SABA16", "SABAC12"),
    *("ABA104", "ABA864", "ABA1064", "ABAH844", "ABAH864", "ABAH1064"),
    *("BM4", "BM4-bab", "BM6", "BM6-bab", "leapfrog6", "leapfrog8", "leapfrog8-bab"),
    *("SABA1:c11", "mvs", "WHCKM"),
)
"""The schemes that are always tried. Compositions of the best of them are added as the search goes."""


@dataclass(frozen=True)
class Candidate:
    """A scheme, as it behaves on one system."""

    scheme: Scheme
    kicks_per_step: int
    """The kicks in one step. A corrector counts as one more."""
    kicks_outside: int
    """The kicks of an output corrector, which is applied once at each end of a run."""
    order: int
    """The power of the step at which the error falls once the step is short enough."""
    highest_order: int
    """The power of the step in the part of the error that is linear in ε, which can rule at longer steps."""

    def cost(self, steps: int) -> int:
        """Return the number of kicks in a run of this many steps."""
        return steps * self.kicks_per_step + self.kicks_outside


def candidate_for(scheme: Scheme, flows: Flows) -> Candidate:
    """Describe a scheme as it behaves with these flows."""
    before, each, after = (merged(part) for part in scheme.parts(64))
    # The corrector that ends one step merges with the one that starts the next.
    correctors = sum(flow in CORRECTORS for flow, _ in each) - (each[0][0] == each[-1][0] in CORRECTORS)
    order = scheme.order if flows.kicks_commute else _order_with_split_kick(scheme)
    linear_order, _ = leading_linear_term(scheme.stages(64), context(128), scheme.negligible(64))
    outside = sum(flow != "A" for flow, _ in before + after)
    return Candidate(scheme, scheme.cost + correctors, outside, order, max(order, linear_order))


def usual_candidates(flows: Flows) -> list[Candidate]:
    """Return the usual schemes, without those that need a corrector if the system has none."""
    has_corrector = not isinstance(flows.corrector, str)
    schemes = map(names.scheme, USUAL_SCHEMES)
    return [candidate_for(scheme, flows) for scheme in schemes if has_corrector or not scheme.corrected]


def compositions_of(bases: Iterable[Candidate], flows: Flows) -> list[Candidate]:
    """Return the compositions (§11) of those of these schemes that gain two orders by it."""
    found = []
    for base, m in product(bases, (1, 2)):
        if base.order == base.scheme.order:
            with suppress(InputError):  # the scheme is not symmetric, or the result has too many stages
                found.append(candidate_for(Composition(base.scheme, m), flows))
    return found


def _order_with_split_kick(scheme: Scheme) -> int:
    """Return an order that a scheme keeps when each kick is itself a leapfrog step over B's parts (§12.3).

    Such a kick of weight d has an error in d³τ³, so a scheme drops to order 2 unless those cubes cancel.
    A sequence of whole leapfrog steps keeps its order, since it works for any symmetric step.
    """
    if isinstance(scheme, Composition):
        order = _order_with_split_kick(scheme.base)
        return order + 2 if order == scheme.base.order else order
    stages, negligible = scheme.parts(64)[1], scheme.negligible(64)
    drifts, kicks = ([weight for flow, weight in stages if flow == letter] for letter in "AB")
    halves = [(first + second) / 2 for first, second in zip([0, *kicks], [*kicks, 0])]
    if len(drifts) == len(halves) and all(abs(c - half) <= negligible for c, half in zip(drifts, halves)):
        return scheme.order
    return min(scheme.order, 4 if abs(sum(d**3 for d in kicks)) <= negligible else 2)
