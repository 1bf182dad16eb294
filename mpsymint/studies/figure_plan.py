"""The panels and curves of each figure.

The paper gives no initial conditions or ranges of steps, so those here are our own. Schemes are compared at
equal numbers of kicks: a curve shows the error against τ′, which is the step divided by its number of kicks.
"""

from collections.abc import Iterable
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, exact
from mpsymint.errors import InputError, shown
from mpsymint.integrator.plan import method_for
from mpsymint.jobs.sweep import Job
from mpsymint.readers.system_file import load_system
from mpsymint.reports.labels import Markup, typeset_number
from mpsymint.schemes.names import scheme
from mpsymint.studies.measure import worst_energy_error
from mpsymint.systems.pendulum import Pendulum

PAPER_SPAN = 25_000
SHORT_SPAN = 100
"""The default span. For the planets, spans and steps are in years."""
INDICES = (1, 2, 3, 4, 5, 6, 8, 10)
"""The n of SABAn and its relatives that the figures show."""
REPEATS = (0, 1, 2, 4, 8, 16)
"""The m of the compositions in Figure 6, where 0 stands for the scheme itself."""
PLANETS = "sun-jupiter-saturn"
INITIAL_CONDITIONS = "the pendulum starts at q = 0, p = 1, and the planets as the built-in sun-jupiter-saturn"
_YEAR = mpq(1461, 4)


class CurvePlan(NamedTuple):
    """One curve of a figure: a scheme on a problem at one precision."""

    problem: str
    """Either `PLANETS`, or the pendulum's ε as text."""
    scheme: str
    bits: int

    @property
    def steps(self) -> list[Exact]:
        """The values of τ′ at which the curve has points, the longest first."""
        longest, shortest = (0, 7) if self.problem == PLANETS else (-1, 9)
        octaves = [mpq(2) ** -k for k in range(longest, shortest + 1)]
        return sorted(octaves + [step * mpq(7, 10) for step in octaves[:4]], reverse=True)

    def job(self, step: Exact, span: int, backend: str = "auto") -> tuple[Job, float]:
        """Return the job that computes the error at one τ′, and a rough measure of its time."""
        planets, cost = self.problem == PLANETS, scheme(self.scheme).cost
        system = load_system(PLANETS) if planets else Pendulum(self.problem)
        method = method_for(system, self.scheme, step * cost * (_YEAR if planets else 1), None, backend)
        steps = max(1, int(span // (step * cost)))
        every = max(1, steps // (2 * span))  # the energy costs more than a step, and varies slowly
        work = float(span / step) * (30 if planets else 1) * (1 + self.bits // 128 * 2)
        return Job(worst_energy_error, method, (steps, every, self.bits)), work


class PanelPlan(NamedTuple):
    """The title and the curves of one panel."""

    title: str
    curves: dict[str, CurvePlan]
    """The curves, by their labels in the legend."""


class FigurePlan(NamedTuple):
    """The title and the rows of panels of one figure."""

    title: str
    rows: list[list[PanelPlan]]
    slopes: tuple[int, ...]
    """The powers of τ′ that get a guide, in each panel where a curve has that slope."""

    @property
    def curves(self) -> list[CurvePlan]:
        """The curves of all the panels, each only once."""
        return list(
            dict.fromkeys(curve for row in self.rows for panel in row for curve in panel.curves.values())
        )


def problem_name(problem: str) -> str:
    """Return the name of a problem for a printed report."""
    return "Sun-Jupiter-Saturn" if problem == PLANETS else f"pendulum, ε = {problem}"


def _problem_title(problem: str) -> Markup:
    """Return the name of a problem for a plot."""
    if problem == PLANETS:
        return Markup("Sun–Jupiter–Saturn")
    return Markup(rf"pendulum, $\varepsilon = {typeset_number(exact(problem))}$")


def composed(name: str, m: int) -> str:
    """Return the name of a scheme's composition, or its own name if m is 0."""
    return f"{name}:m{m}" if m else name


def _families(problem: str, corrected: bool, bits: int = 53) -> list[PanelPlan]:
    """Return a panel of the SABA family and one of the SBAB family, with or without their correctors."""
    return [
        PanelPlan(
            Markup(f"{family}$_n$, {_problem_title(problem)}, {bits} bits"),
            {Markup(f"$n = {n}$"): CurvePlan(problem, f"{family}{n}", bits) for n in INDICES},
        )
        for family in (("SABAC", "SBABC") if corrected else ("SABA", "SBAB"))
    ]


def _compositions(family: str) -> list[PanelPlan]:
    """Return a row of Figure 6, with the compositions of one scheme in each panel."""
    return [
        PanelPlan(
            Markup(f"{family}$_{n}$, 113 bits"),
            {Markup(f"$m = {m}$"): CurvePlan("0.001", composed(f"{family}{n}", m), 113) for m in REPEATS},
        )
        for n in (2, 3, 4, 5)
    ]


def _rivals(problem: str) -> PanelPlan:
    """Return a panel that compares the paper's schemes with those that take negative steps."""
    rivals = ("SABA1", "forest-ruth", "forest-ruth-aba", "SABA4", "SABAC4", "ABA104", "ABA864", "ABA1064")
    curves = {name: CurvePlan(problem, name, 113) for name in rivals}
    return PanelPlan(Markup(f"{_problem_title(problem)}, 113 bits"), curves)


def _floor(bits: int) -> PanelPlan:
    """Return a panel at so small an ε that only round-off can hide the terms linear in it."""
    return PanelPlan(
        f"{bits} bits", {Markup(f"$n = {n}$"): CurvePlan("1e-14", f"SABAC{n}", bits) for n in INDICES}
    )


_PRECISIONS = (53, 113, 256)
FIGURES = {
    "figure1": FigurePlan("Figure 1", [_families("0.1", False), _families("0.001", False)], (2,)),
    "figure2": FigurePlan("Figure 2", [_families(PLANETS, False)], (2,)),
    "figure3": FigurePlan("Figure 3", [_families("0.1", True)], (2, 4)),
    "figure4": FigurePlan("Figure 4", [_families("0.001", True, bits) for bits in _PRECISIONS], (2, 4)),
    "figure5": FigurePlan("Figure 5", [_families(PLANETS, True, bits) for bits in _PRECISIONS], (2, 4)),
    "figure6": FigurePlan(
        f"Figure 6: compositions on the {_problem_title('0.001')}",
        [_compositions(family) for family in ("SABA", "SBAB", "SABAC", "SBABC")],
        (2, 4, 6),
    ),
    "floor": FigurePlan(
        f"SABAC$_n$ on the {_problem_title('1e-14')}", [[_floor(bits) for bits in _PRECISIONS]], (2, 4)
    ),
    "rivals": FigurePlan(
        "Schemes with negative steps, at equal numbers of kicks",
        [[_rivals("0.001"), _rivals(PLANETS)]],
        (2, 4),
    ),
}


def chosen_figures(only: Iterable[str]) -> dict[str, FigurePlan]:
    """Return the figures with these names, or all if there is no name."""
    names = [only] if isinstance(only, str) else list(only)
    for name in names:
        if name not in FIGURES:
            raise InputError(f"there is no figure {shown(name)}: choose from {', '.join(FIGURES)}")
    return {name: FIGURES[name] for name in names} or FIGURES
