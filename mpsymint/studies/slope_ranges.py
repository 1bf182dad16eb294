"""Find, for each term of the remainder, a range of τ and ε in which it is much larger than the others.

The error is about Σ a_j τ^r_j ε^j. Algebra gives the powers r_j, but the sizes a_j depend on the system. They
are found from pilot runs at a tiny ε and its multiples, by fitting a polynomial in ε to the errors.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.exact import Exact, binary_exponent, largest
from mpsymint.integrator.plan import Method
from mpsymint.jobs.sweep import Job, Sweeper
from mpsymint.schemes.processed import SecondCorrector
from mpsymint.studies.measure import ChangesOfRun
from mpsymint.studies.remainder import generalized_order
from mpsymint.studies.slope_survey import OrbitSurvey

HALVINGS = 3
"""How many times the step and ε are each halved to measure a slope."""
EPS_STEP_DIVISOR = 4
"""The runs in which ε is halved use the range's longest step divided by this."""
_CLEAR_LEAD = 200
"""Another term that is this many times smaller changes a local slope by well under the tolerance."""


class TermRange(NamedTuple):
    """The longest step and the largest ε at which to measure the term with these powers of τ and ε."""

    term: tuple[int, int]
    step: Exact
    eps: Exact
    smallest_error: Exact
    """The smallest error that the runs are expected to have, which sets their precision."""
    competitor: tuple[int, int] | None = None
    """The powers of another term that also matters in this range, if there is one."""
    absent: bool = False
    """Whether the term vanishes on this system."""


def steps_in(span: Exact, step: Exact) -> int:
    """Return the fewest steps that cover the span."""
    return int(-(-span // step))


def predicted_powers(method: Method) -> list[int]:
    """Return the lowest power of τ that goes with ε, with ε², and so on.

    The last entry stands for its own power of ε and for all higher ones.
    """
    # What a second corrector fails to undo shows once in a run, and not in each step.
    scheme = method.scheme.kernel if isinstance(method.scheme, SecondCorrector) else method.scheme
    powers = [*generalized_order(scheme), scheme.order]
    if not method.system.flows(context(64), method.coordinates).kicks_commute:
        cubes = sum(weight**3 for flow, weight in method.scheme.stages(64) if flow == "B")
        if abs(cubes) > method.scheme.negligible(64):  # B₁ B₂ B₁ leaves Σ d³ τ²ε³ (§12.3)
            powers[2:] = [2, 2]
    if (
        method.system.has_bodies
        and method.coordinates != "cartesian"
        and "W" in dict(method.scheme.stages(64))
    ):
        powers[2:] = [2, 2]  # the shift of body 0 is left out
    return powers


def leading_terms(powers: Sequence[int]) -> list[int]:
    """Return the indices of the terms that can be the largest, the lowest power of τ first.

    A term can be the largest only if its power of τ is below that of every term with a lower power of ε.
    """
    return [j for j, power in enumerate(powers) if all(power < lower for lower in powers[:j])][::-1]


class ErrorModel(NamedTuple):
    """An estimate of the error at any step τ and any ε, as Σ sizes[j] (τ/step)^powers[j] ε^(j + 1)."""

    step: Exact
    powers: list[int]
    sizes: list[Exact]
    vanishes_with_eps: bool
    """Whether the error shrinks with ε, as it does if the system is a perturbation of its drift."""

    def _term(self, j: int, step: Exact, eps: Exact) -> Exact:
        """Return the size of term j at this step and ε."""
        return self.sizes[j] * eps ** (j + 1) * (step / self.step) ** self.powers[j]

    def _lead(self, j: int, step: Exact, eps: Exact) -> tuple[Exact, int]:
        """Return the least ratio of term j to another term over a range's runs, and that term's index."""
        corners = (step / 2, eps), *_smallest_runs(step, eps)
        others = [i for i, size in enumerate(self.sizes) if i != j and size]
        ratios = ((self._term(j, *corner) / self._term(i, *corner), i) for i in others for corner in corners)
        return min(ratios, default=(mpq(_CLEAR_LEAD), j))

    def best(self, terms: Sequence[int], step: Exact, choices: Iterator[Exact]) -> TermRange:
        """Return the range at the first ε of `choices` where one of `terms` leads clearly, or leads most."""
        best = None
        for eps in choices:
            (lead, competitor), j = max((self._lead(j, step, eps), j) for j in terms)
            if best and lead <= best[0]:
                break  # as ε falls, a term's lead rises and then falls
            best = lead, competitor, j, eps
            if lead >= _CLEAR_LEAD:
                break
        assert best is not None
        lead, competitor, j, eps = best
        smallest = min(
            sum(self._term(i, *end) for i in range(len(self.sizes))) for end in _smallest_runs(step, eps)
        )
        other = (self.powers[competitor], competitor + 1) if lead < _CLEAR_LEAD else None
        return TermRange(
            (self.powers[j], j + 1), step, eps, smallest, competitor=other, absent=not self.sizes[j]
        )


def _smallest_runs(step: Exact, eps: Exact) -> list[tuple[Exact, Exact]]:
    """Return the (step, ε) of a range's run with the shortest step, and of that with the smallest ε."""
    return [(step / 2**HALVINGS, eps), (step / EPS_STEP_DIVISOR, eps / 2**HALVINGS)]


def fit_error_model(
    method: Method, changes: ChangesOfRun, orbit: OrbitSurvey, sweeper: Sweeper
) -> ErrorModel:
    """Make the pilot runs, and return the model of the error that they give."""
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
    return ErrorModel(
        method.step, powers, sizes, vanishes_with_eps=2 * largest(runs[1]) > 3 * largest(runs[0])
    )


def _polynomial(values: Sequence[Exact]) -> list[Exact]:
    """Return the a₁, a₂, … for which Σ a_j k^j = values[k − 1], by Newton's forward differences."""
    differences, basis = [mpq(0), *values], [mpq(1)]
    total = [mpq(0)] * len(differences)
    for order in range(len(values)):
        differences = [b - a for a, b in pairwise(differences)]
        basis = [(lower - order * same) / (order + 1) for lower, same in zip([0, *basis], [*basis, 0])]
        for power, coefficient in enumerate(basis):
            total[power] += differences[0] * coefficient
    return total[1:]
