"""Where each term of the remainder leads.

The error is about Σ a_j τ^r_j ε^j. Algebra gives the r_j. The sizes a_j belong to the system, and a pilot
finds them: runs at a tiny ε and its multiples, through which a polynomial in ε is laid.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, binary_exponent, largest
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.schemes.processed import SecondCorrector
from mpsymint.studies.remainder import generalized_order
from mpsymint.studies.survey import Survey

HALVINGS = 3
EPS_LADDER_STEPS = 4
"""ε is halved at this many steps to one of the coarsest run."""
_LEAD = 200  # a rival this much smaller moves a local slope by well under the tolerance


class Window(NamedTuple):
    """The largest step and ε of a range. Each is halved HALVINGS times."""

    term: tuple[int, int]
    step: Exact
    eps: Exact
    smallest_error: Exact
    rival: tuple[int, int] | None = None
    """Another term that matters in this range."""
    absent: bool = False


def steps_in(span: Exact, step: Exact) -> int:
    return int(-(-span // step))


def predicted_powers(method: Method) -> list[int]:
    """The lowest power of τ at ε, ε², …, and at one more power of ε, which stands for all that follow."""
    # What a second corrector fails to undo shows once in a run, and not in each step.
    scheme = method.scheme.kernel if isinstance(method.scheme, SecondCorrector) else method.scheme
    powers = [*generalized_order(scheme), scheme.order]
    if not method.system.flows(context(64), method.coordinates).kicks_commute:
        cubes = sum(weight**3 for flow, weight in method.scheme.stages(64) if flow == "B")
        if abs(cubes) > method.scheme.negligible(64):  # B₁ B₂ B₁ leaves Σ d³ τ²ε³ (§12.3)
            powers[2:] = [2, 2]
    if method.system.names and method.coordinates != "cartesian" and "W" in dict(method.scheme.stages(64)):
        powers[2:] = [2, 2]  # the shift of body 0 is left out
    return powers


def leading_terms(powers: Sequence[int]) -> list[int]:
    """The indices of the terms that can lead, the lowest power of τ first."""
    return [j for j, power in enumerate(powers) if all(power < lower for lower in powers[:j])][::-1]


class Model(NamedTuple):
    """The size of each term at one step, less its power of ε."""

    step: Exact
    powers: list[int]
    sizes: list[Exact]
    vanishes_with_eps: bool

    def _term(self, j: int, step: Exact, eps: Exact) -> Exact:
        return self.sizes[j] * eps ** (j + 1) * (step / self.step) ** self.powers[j]

    def _lead(self, j: int, step: Exact, eps: Exact) -> tuple[Exact, int]:
        """Term j over the nearest other, at the worst corner that is judged; and which other that is."""
        corners = (step / 2, eps), *_ends(step, eps)
        others = [i for i, size in enumerate(self.sizes) if i != j and size]
        ratios = ((self._term(j, *corner) / self._term(i, *corner), i) for i in others for corner in corners)
        return min(ratios, default=(mpq(_LEAD), j))

    def best(self, terms: Sequence[int], step: Exact, choices: Iterator[Exact]) -> Window:
        """The first ε at which one of `terms` leads clearly, or else that at which it comes nearest."""
        best = None
        for eps in choices:
            (lead, rival), j = max((self._lead(j, step, eps), j) for j in terms)
            if best and lead <= best[0]:
                break  # as ε falls, a term's lead rises and then falls
            best = lead, rival, j, eps
            if lead >= _LEAD:
                break
        assert best is not None
        lead, rival, j, eps = best
        smallest = min(sum(self._term(i, *end) for i in range(len(self.sizes))) for end in _ends(step, eps))
        other = (self.powers[rival], rival + 1) if lead < _LEAD else None
        return Window((self.powers[j], j + 1), step, eps, smallest, rival=other, absent=not self.sizes[j])


def _ends(step: Exact, eps: Exact) -> list[tuple[Exact, Exact]]:
    return [(step / 2**HALVINGS, eps), (step / EPS_LADDER_STEPS, eps / 2**HALVINGS)]


def pilot(method: Method, changes: Callable[..., Any], orbit: Survey, sweeper: Sweeper) -> Model:
    powers, steps = predicted_powers(method), steps_in(orbit.span, method.step)
    count, resolution = len(powers), max(0, binary_exponent(2 * orbit.passage / method.step))
    # The linear term is the smallest: a quadrature's error is about (τ/4)^r/r! in units of the passage.
    depth = max(powers) * (resolution + max(powers).bit_length() + 2) + 40
    tiny = mpq(2) ** (binary_exponent(method.system.natural_eps()) - depth // count - 30)
    lost = binary_exponent(orbit.spread) + 2 * steps.bit_length() + 16
    bits = 64 * ((2 * depth + 40 * count + lost) // 64 + 2)
    jobs = [
        Job(changes, method.changed(system=method.system.with_eps(k * tiny)), (steps, 1, bits))
        for k in range(1, count + 1)
    ]
    runs = sweeper.results(jobs, "pilot")
    coefficients = [largest(column) for column in zip(*map(_polynomial, zip(*runs)))]
    sizes = [c / tiny**j if c * 2 ** (bits - lost) > 1 else mpq(0) for j, c in enumerate(coefficients, 1)]
    return Model(method.step, powers, sizes, vanishes_with_eps=2 * largest(runs[1]) > 3 * largest(runs[0]))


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
