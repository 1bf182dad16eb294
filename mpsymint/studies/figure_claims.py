"""Judge the paper's claims from the data of the figures.

The paper's words are not exact, so each claim is restated as a rule that can be counted. A decade is a factor
of ten in the error, and τ′ is the step divided by its number of kicks.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, log10
from mpsymint.studies.figure_plan import INDICES, PLANETS, REPEATS, CurvePlan, composed, problem_name
from mpsymint.studies.figure_points import Errors

_PROBLEMS = ("0.001", PLANETS)
_FAMILIES = ("SABA", "SBAB")
_LONGEST_USEFUL_STEP = mpq(1, 4)
"""Longer steps τ′ are those that the paper calls very large, and its claims leave them out."""


class PaperClaim(NamedTuple):
    """One claim of the paper, and how well the figures bear it out."""

    statement: str
    """The claim, as a rule that each case obeys or breaks."""
    held: int
    """The number of cases in which the rule holds."""
    cases: int
    """The number of cases that were tested."""
    evidence: tuple[str, ...]
    """Lines of text with the figures behind the count."""

    @property
    def verdict(self) -> str:
        """It is "confirmed" if all cases hold, "mostly confirmed" if three quarters do, or else "refuted"."""
        if self.held == self.cases:
            return "confirmed"
        return "mostly confirmed" if 4 * self.held >= 3 * self.cases else "refuted"

    def __str__(self) -> str:
        return "\n  ".join(
            [f"{self.statement}: {self.verdict}, in {self.held} of {self.cases} cases", *self.evidence]
        )


Claim = PaperClaim  # the name in released pickles


def _claim(statement: str, cases: list[bool], evidence: list[str]) -> PaperClaim:
    """Return a claim with its cases counted."""
    return PaperClaim(statement, sum(cases), len(cases), tuple(evidence))


def claims(errors: Errors) -> Iterator[PaperClaim]:
    """Yield each claim for which these curves hold the data."""
    for judge in (_over_leapfrog, _best_index, _composition, _forest_ruth, _negative_steps):
        with suppress(KeyError):
            yield judge(errors)


def _gains(errors: Errors, rival: CurvePlan, curve: CurvePlan) -> dict[Exact, float]:
    """Return by how many decades `curve` is below `rival`, at each useful τ′."""
    usable = (h for h in errors[curve] if h <= _LONGEST_USEFUL_STEP and h in errors[rival])
    return {h: log10(errors[rival][h] / errors[curve][h]) for h in usable}


def _over_leapfrog(errors: Errors) -> PaperClaim:
    """Judge whether the higher schemes beat leapfrog by two decades at equal τ′."""
    evidence, cases = [], []
    for problem in _PROBLEMS:
        gains = [
            (gain, f"{name}{n} at τ′ = {h}")
            for name in _FAMILIES
            for n in INDICES[1:]
            for h, gain in _gains(
                errors, CurvePlan(problem, f"{name}1", 53), CurvePlan(problem, f"{name}{n}", 53)
            ).items()
        ]
        cases += [gain >= 2 for gain, _ in gains]
        (least, where), (most, _) = min(gains), max(gains)
        evidence.append(f"{problem_name(problem)}: from {least:.1f} ({where}) to {most:.1f} decades")
    return _claim("For τ′ ≤ 1/4, n ≥ 2 gains two decades or more over leapfrog", cases, evidence)


def _best_index(errors: Errors) -> PaperClaim:
    """Judge whether n = 3 or 4 is always nearly the best choice."""
    evidence, cases = ["the most decades that each n loses to the best n:"], []
    for problem in ("0.1", *_PROBLEMS):
        for family in _FAMILIES:
            curves = {n: errors[CurvePlan(problem, f"{family}{n}", 53)] for n in INDICES}
            steps = [
                h
                for h in curves[3]
                if h <= 2 * _LONGEST_USEFUL_STEP and all(h in curve for curve in curves.values())
            ]
            loss = {
                n: max(log10(curve[h] / min(other[h] for other in curves.values())) for h in steps)
                for n, curve in curves.items()
            }
            cases.append(min(loss[3], loss[4]) <= 1)
            listed = ", ".join(f"{n}: {decades:.1f}" for n, decades in loss.items())
            evidence.append(f"{family}n, {problem_name(problem)}: {listed}")
    return _claim("For τ′ ≤ 1/2, n = 3 or 4 stays within a decade of the best n", cases, evidence)


def _composition(errors: Errors) -> PaperClaim:
    """Judge whether only short compositions repay their cost."""
    winners: Counter[int] = Counter()
    margin = 0.0
    for name in (f"{family}{c}{n}" for family in _FAMILIES for c in ("", "C") for n in (2, 3, 4, 5)):
        curves = {m: errors[CurvePlan("0.001", composed(name, m), 113)] for m in REPEATS}
        for h in (h for h in curves[0] if h <= _LONGEST_USEFUL_STEP):
            least, winner = min((curve[h], m) for m, curve in curves.items())
            winners[winner] += 1
            margin = max(margin, log10(min(curves[m][h] for m in REPEATS if m <= 4) / least))
    evidence = [
        "how often each m is best: " + ", ".join(f"{m}: {winners[m]}" for m in REPEATS),
        f"an m above 4 never gains more than {margin:.2f} decades",
    ]
    return _claim(
        "For τ′ ≤ 1/4, composition pays only for m ≤ 4", [m <= 4 for m in winners.elements()], evidence
    )


def _forest_ruth(errors: Errors) -> PaperClaim:
    """Judge whether SABA4 beats Forest and Ruth's scheme of order four."""
    evidence, cases = [], []
    for problem in _PROBLEMS:
        for name in ("forest-ruth", "forest-ruth-aba"):
            gains = _gains(errors, CurvePlan(problem, name, 113), CurvePlan(problem, "SABA4", 113))
            cases += [gain > 0 for h, gain in gains.items() if h >= _LONGEST_USEFUL_STEP / 4]
            wins = [h for h, gain in gains.items() if gain < 0]
            evidence.append(
                f"{name}, {problem_name(problem)}: {gains[_LONGEST_USEFUL_STEP]:.1f} decades above SABA4 "
                "at τ′ = 1/4; " + (f"below it from τ′ = {max(wins)}" if wins else "never below it")
            )
    return _claim("For τ′ from 1/16 to 1/4, Forest-Ruth loses to SABA4", cases, evidence)


def _negative_steps(errors: Errors) -> PaperClaim:
    """Answer the paper's closing question, whether negative steps can be useful."""
    evidence, cases = [], []
    for problem in _PROBLEMS:
        gains = _gains(errors, CurvePlan(problem, "SABAC4", 113), CurvePlan(problem, "ABA1064", 113)).values()
        cases += [gain > 0 for gain in gains]
        evidence.append(f"{problem_name(problem)}: by {min(gains):.1f} to {max(gains):.1f} decades")
    return _claim("Negative steps can be useful: for τ′ ≤ 1/4, ABA1064 beats SABAC4", cases, evidence)
