"""What `mpsymint system` prints for a system without bodies."""

from mpsymint.arithmetic.context import context
from mpsymint.arithmetic.printing import brief, decimal, exact_text
from mpsymint.errors import InputError
from mpsymint.expressions.printing import text_of
from mpsymint.reports.report import Report
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.nbody.advice import rounded_down
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.type_names import JsonObject

_PERIOD_DIGITS = 6
_SECTIONS = {
    "formulas": "Given",
    "parameters": "Parameters",
    "definitions": "Definitions",
    "start": "At t = {t0}",
    "split": "H is split into",
    "equations": "Equations of motion, with numbers rounded and long formulas cut short",
}


class EquationsSummary(Report):
    """A report of a system's formulas, the equations of motion that follow from them, and a step to try."""

    def __init__(self, system: System) -> None:
        field, step, notes = system.field(), None, []
        try:
            corrector = system.flows(context(64), None).corrector
        except InputError as no_map:
            notes.append(f"{no_map}.")
        else:
            step = exact_text(rounded_down(system.timescale() / 4, 1))  # about 25 kicks a turn
            notes += [f"A corrector cannot be used: {corrector}."] if isinstance(corrector, str) else []
        if system.start_time is not None:
            notes.append("The equations depend on the time t, so there is no conserved energy.")
        self._facts: JsonObject = {
            "system": system.name,
            **dict.fromkeys([*_SECTIONS, "eps", "period"]),
            **_as_given(system),
            "t0": exact_text(system.t0),
            "equations": dict(zip(field.names, map(text_of, field.rates))),
            "timescale": brief(system.timescale(), 3),
            "step": step,
            "notes": notes,
        }

    def _text(self) -> str:
        facts = self._facts
        count = len(facts["equations"])
        heading = f"{facts['system']}: {count:,} {'variable' if count == 1 else 'variables'}"
        lines = [heading + (f", H = A + eps B with eps = {facts['eps']}" if facts["eps"] else "")]
        for key, title in _SECTIONS.items():
            entries = facts[key] or {}
            lines += [f"{title.format_map(facts)}:"] if entries else []
            lines += [f"  {f'd{k}/dt' if key == 'equations' else k} = {text}" for k, text in entries.items()]
        lines += [f"Period: {facts['period']}"] if facts["period"] else []
        lines.append(f"Timescale: {facts['timescale']}")
        if facts["step"]:
            lines.append(f"A sound step: --step {facts['step']}")
            lines.append(f"It follows from the motion at t = {facts['t0']}, and foresees no faster passage.")
        return "\n".join([*lines, *facts["notes"]])

    def _data(self) -> JsonObject:
        return self._facts


def _as_given(system: System) -> JsonObject:
    """Return the facts that define the system, in the user's own words where there are any."""
    if isinstance(system, Pendulum):
        given, period = system.describe(), system.period()
        return given | {
            "formulas": {"A": "p^2/2", "B": "cos(q)"},
            "start": {"q": given["q0"], "p": given["p0"]},
            "period": decimal(period, _PERIOD_DIGITS) if period else None,
        }
    assert isinstance(system, Hamiltonian | ODE)
    known = system.definitions
    facts: JsonObject = {
        "parameters": known.parameters,
        "definitions": known.formulas,
        "start": {name: text for table in known.variables.values() for name, text in table.items()},
    }
    if isinstance(system, ODE):
        return facts | {"formulas": {f"d{k}/dt": x for k, x in zip(system.columns, system.formulas.values())}}
    if system.parts:
        facts["eps"] = exact_text(system.eps)
        facts["split"] = dict(zip("AB", map(text_of, system.parts))) if "H" in system.formulas else None
    return facts | {"formulas": system.formulas}
