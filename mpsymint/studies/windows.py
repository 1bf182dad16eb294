"""Where each term of the remainder leads.

The error is about Σ a_j τ^r_j ε^j. Algebra gives the r_j. The sizes a_j belong to the system, and a pilot
finds them: runs at a tiny ε and its multiples, through which a polynomial in ε is laid.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, binary_exponent, decimal_exponent, largest
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.reports.report import monomial
from mpsymint.studies.remainder import generalized_order
from mpsymint.systems.protocol import System

SAMPLES = 64
"""The steps of the coarsest run."""
HALVINGS = 3
_LEAD = 400  # a rival this much smaller moves a local slope by well under the tolerance
_SHORTER_STEPS = 12
_LOWEST_DECADE = 3000


class Window(NamedTuple):
    """The largest step and ε of a range. Each is halved HALVINGS times."""

    term: tuple[int, int]
    step: Exact
    eps: Exact
    smallest_error: Exact
    rival: str | None
    """What else matters in this range, if anything."""


def first_step(system: System) -> Exact:
    return mpq(2) ** (binary_exponent(system.timescale()) - 4)


def predicted_powers(method: Method) -> list[int]:
    """The lowest power of τ at ε, ε², …, and at one more power of ε, which stands for all that follow."""
    powers = [*generalized_order(method.scheme), method.scheme.order]
    if not method.system.flows(context(64), method.coordinates).kicks_commute:
        cubes = sum(weight**3 for flow, weight in method.scheme.stages(64) if flow == "B")
        if abs(cubes) > method.scheme.negligible(64):  # B₁ B₂ B₁ leaves Σ d³ τ²ε³ (§12.3)
            powers[2:] = [2, 2]
    return powers


def windows(
    method: Method, changes: Callable[..., Any], eps: Exact | None, step_is_fixed: bool, sweeper: Sweeper
) -> list[Window]:
    """One for each term that can lead or, if `eps` is given, for the term that leads there."""
    powers = predicted_powers(method)
    leading = [j for j, power in enumerate(powers) if all(power < lower for lower in powers[:j])][::-1]
    natural = mpq(10) ** decimal_exponent(method.system.natural_eps() * 3)
    models: dict[Exact, _Model] = {}

    def candidates(terms: Sequence[int], choices: Sequence[Exact]) -> Iterator[Window]:
        for k in range(1 if step_is_fixed else _SHORTER_STEPS):
            if (step := method.step / 2**k) not in models:
                models[step] = _pilot(method.changed(step=step), changes, powers, natural, sweeper)
            yield models[step].best(terms, choices)

    def first_clean(found: Iterator[Window]) -> Window:
        first = next(found)
        return first if not first.rival else next((window for window in found if not window.rival), first)

    if eps is not None:
        return [first_clean(candidates(leading, [eps]))]
    return [first_clean(candidates([j], [natural / 10**k for k in range(_LOWEST_DECADE)])) for j in leading]


class _Model(NamedTuple):
    step: Exact
    powers: list[int]
    sizes: list[Exact]
    long_step: bool

    def _term(self, j: int, shrink: int, eps: Exact) -> Exact:
        return self.sizes[j] * eps ** (j + 1) / shrink ** self.powers[j]

    def _lead(self, j: int, eps: Exact) -> tuple[Exact, int]:
        """Term j over the nearest other, at the worst corner of the range; and which other that is."""
        corners = (1, eps), (2**HALVINGS, eps), (1, eps / 2**HALVINGS)
        others = [i for i, size in enumerate(self.sizes) if i != j and size]
        ratios = ((self._term(j, *corner) / self._term(i, *corner), i) for i in others for corner in corners)
        return min(ratios, default=(mpq(_LEAD), j))

    def best(self, terms: Sequence[int], choices: Sequence[Exact]) -> Window:
        """The first ε at which one of `terms` leads clearly, or else that at which it comes nearest."""
        best = None
        for eps in choices:
            (lead, rival), j = max((self._lead(j, eps), j) for j in terms)
            if best and lead <= best[0]:
                break  # as ε falls, a term's lead rises and then falls
            best = lead, rival, j, eps
            if lead >= _LEAD:
                break
        assert best is not None
        lead, rival, j, eps = best
        other = monomial(self.powers[rival], rival + 1) if lead < _LEAD else None
        ends = (2**HALVINGS, eps), (1, eps / 2**HALVINGS)
        smallest = min(sum(self._term(i, *end) for i in range(len(self.sizes))) for end in ends)
        other = other or ("a higher power of tau" if self.long_step else None)
        return Window((self.powers[j], j + 1), self.step, eps, smallest, other)


def _pilot(
    method: Method, changes: Callable[..., Any], powers: list[int], natural: Exact, sweeper: Sweeper
) -> _Model:
    count, timescale = len(powers), method.system.timescale()
    # The linear term is the smallest: a quadrature's error is about (τ/4)^r/r! in units of the timescale.
    depth = (
        max(powers) * (max(0, binary_exponent(timescale / method.step)) + max(powers).bit_length() + 2) + 40
    )
    tiny, bits = natural / 2 ** (depth // count + 30), 64 * ((2 * depth + 40 * count) // 64 + 2)
    jobs = [
        Job(changes, method.changed(system=method.system.with_eps(k * tiny)), (SAMPLES, 1, bits))
        for k in range(1, count + 1)
    ]
    fits = [_polynomial(values) for values in zip(*sweeper.results(jobs, "pilot"))]
    coefficients = [largest(column) for column in zip(*fits)]
    sizes = [c / tiny**j if c * 2 ** (bits - 24) > 1 else mpq(0) for j, c in enumerate(coefficients, 1)]
    if not any(sizes):
        raise ComputationError(
            f"the error on {method.system.name} is round-off alone, so it has no slopes: "
            "this splitting is exact there, as for two bodies or massless planets"
        )
    return _Model(method.step, powers, sizes, method.step > 2 * first_step(method.system))


def _polynomial(values: Sequence[Exact]) -> list[Exact]:
    """a₁, a₂, … with Σ a_j k^j = values[k − 1] for k = 1, 2, …, by Newton's forward differences."""
    differences, basis = [mpq(0), *values], [mpq(1)]
    total = [mpq(0)] * len(differences)
    for order in range(len(values)):
        differences = [b - a for a, b in pairwise(differences)]
        basis = [(lower - order * same) / (order + 1) for lower, same in zip([0, *basis], [*basis, 0])]
        for power, coefficient in enumerate(basis):
            total[power] += differences[0] * coefficient
    return total[1:]
