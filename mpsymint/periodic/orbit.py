"""The result of a search for a periodic orbit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from mpsymint.arithmetic.context import bits_for
from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import decimal, round_to_place, signed, table_text
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import listed
from mpsymint.expressions.nodes import number
from mpsymint.ground_truth import true_flow
from mpsymint.periodic.floquet import Multiplier, stability_of
from mpsymint.reports.labels import system_title
from mpsymint.reports.plots import draw
from mpsymint.reports.report import Report
from mpsymint.reports.run_plot import PLOTTED_STATES, motion_panels
from mpsymint.results.rebound_export import gravity_of
from mpsymint.results.state import Layout, State
from mpsymint.storage.disk import PathLike
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.protocol import System, equations_of
from mpsymint.systems.variational import inputs_of
from mpsymint.type_names import JsonObject

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Rounded(NamedTuple):
    """A number rounded to its last right digit, and how many significant digits that leaves."""

    value: Exact
    digits: int

    @classmethod
    def at(cls, value: Exact, place: int, most: int) -> "Rounded":
        """Round a number to a power of ten."""
        value = round_to_place(value, place)
        return cls(value, min(most, decimal_exponent(value) - place + 1) if value else 1)


class PeriodicOrbit(Report):
    """A periodic orbit, with only right digits. `periodic_orbit` returns it."""

    def __init__(
        self,
        system: System,
        point: Sequence[Exact],
        places: Sequence[int],
        multipliers: Sequence[Multiplier],
        digits: int,
        held: list[str],
        why_not_proved: str | None,
        notes: list[str],
    ) -> None:
        self._point, self._digits, self._why_not_proved = tuple(point), digits, why_not_proved
        self._names = inputs_of(system, None)
        *self._start, self._period = (Rounded.at(x, place, digits) for x, place in zip(point, places))
        values, counts = zip(*self._start)
        pairs = ([Rounded.at(x, z.last_place(digits), digits) for x in z[:2]] for z in multipliers)
        self._multipliers = sorted(
            pairs, key=lambda z: (z[0].value ** 2 + z[1].value ** 2, z[1]), reverse=True
        )
        layout = Layout(system.columns, system.names, gravity_of(system))
        self.period = real_to_digits(*self._period)
        """The period."""
        self.state = State(system.t0, values, layout, bits_for(digits) + 32, counts)
        """The start of the orbit."""
        self.system = _starting_at(system, values, held)
        """The system with that start."""
        self.multipliers = [(real_to_digits(*x), real_to_digits(*y)) for x, y in self._multipliers]
        """The real and the imaginary part of each Floquet multiplier, largest modulus first."""
        stability, self._reason = stability_of(multipliers, equations_of(system).depends_on_time, digits)
        self.stability = stability
        """One of "stable", "linearly stable", "unstable" and "undecided"."""
        self.proved = why_not_proved is None
        """Whether an orbit is proved to exist within the digits given."""
        self.held = held
        """The names of the variables, and perhaps "period", that kept the values given."""
        self.notes = list(notes)
        """What was chosen or noticed, such as that the orbit is a shorter one run several times."""
        if zeros := [k for k, x in enumerate(values) if point[k] and not x]:
            bound, names = max(places[k] for k in zeros), listed(self._names[k] for k in zeros)
            self.notes.append(f"The 0 given for {names} means a size below 1e{bound}.")
        if tiny := [z.last_place(digits) for z in multipliers if not z.has_digits(0)]:
            self.notes.append(f"A multiplier given as 0 has a modulus below 1e{max(tiny) + 1}.")

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> "Figure":
        """Draw one period of the orbit, save the figure if there is a `path`, and return it."""
        system, period = self.system.starting_at(self._point[:-1]), self._point[-1]
        end, every = system.t0 + period, period / PLOTTED_STATES
        run = true_flow(system, until=end, every=every, digits=8, prove=False, workers=1)
        title = f"{system_title(system.name)}: period {decimal(period, min(self._digits, 10))}"
        return draw([motion_panels(system, run[0], list(run))], f"{title}, {self.stability}", path, force)

    def _claim(self) -> str:
        if self.proved:
            return "An orbit is proved to exist within the printed digits."
        return (
            "The motion is checked to close to more than the printed digits, but the orbit's existence "
            f"is not proved, because {self._why_not_proved}."
        )

    def _text(self) -> str:
        rows = [
            (name, signed(decimal(*x)), "held" if name in self.held else "")
            for name, x in zip(["period", *self._names], [self._period, *self._start])
        ]
        multipliers = [
            signed(decimal(*x))
            + (f" {'+-'[y.value < 0]} {decimal(abs(y.value), y.digits)}i" if y.value else "")
            for x, y in self._multipliers
        ]
        return "\n".join(
            [
                f"{self.system.name}: a periodic orbit, to {self._digits} digits",
                table_text(rows),
                "Floquet multipliers",
                table_text([text] for text in multipliers),
                f"Its stability is undecided, since {self._reason}."
                if self.stability == "undecided"
                else f"It is {self.stability}, since {self._reason}.",
                self._claim(),
                *self.notes,
            ]
        )

    def _data(self) -> JsonObject:
        rows, layout = self.state.rows(round_trip=True), self.state.layout
        rows_by_name = [dict(zip(layout.columns, row)) for row in rows]
        return {
            "system": self.system.name,
            "digits": self._digits,
            "period": decimal(*self._period),
            "state": dict(zip(layout.names, rows_by_name)) if layout.names else rows_by_name[0],
            "held": self.held,
            "multipliers": [[decimal(*x) for x in pair] for pair in self._multipliers],
            "stability": self.stability,
            "proved": self.proved,
            "notes": self.notes if self.proved else [self._claim(), *self.notes],
        }


def _starting_at(system: System, values: Sequence[Exact], held: list[str]) -> System:
    """Return a system with another start, in which a held formula such as pi/4 stays as it was written."""
    if not isinstance(system, FormulaSystem):
        return system.starting_at(tuple(values))
    entries = zip(system.columns, system.start, values)
    return system.changed(start=tuple(given if name in held else number(x) for name, given, x in entries))
