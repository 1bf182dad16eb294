"""A system of ordinary differential equations, given by formulas."""

from collections.abc import Sequence

from mpsymint.arithmetic.context import Context, Number
from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError, listed
from mpsymint.expressions.field import Field
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions, Table, texts_in
from mpsymint.systems.formulas.system import FormulaSystem
from mpsymint.systems.protocol import Flows, Invariant


class ODE(FormulaSystem):
    """The equations dx/dt = f(x, t). They have a true flow, but no map, since they are not split.

    `equations` gives the formula for the derivative of each variable, and `state` its initial value. The
    order of `state` is that of the output. `parameters` names constants for the formulas to use. An initial
    value or a parameter is a number, or a constant formula such as "pi/4".

    >>> ODE(equations={"x": "-k*x + sin(t)"}, state={"x": 1}, parameters={"k": "1/3"})
    <ODE ode: x>
    """

    def __init__(
        self, equations: Table, state: Table, *, parameters: Table | None = None, name: str = "ode"
    ) -> None:
        texts = texts_in(equations, "equations", "the equation for")
        initial = texts_in(state, "state", "the initial")
        if missing := [key for key in texts if key not in initial]:
            raise InputError(f"{listed(missing)} has an equation but no initial value: add it to the state")
        if missing := [key for key in initial if key not in texts]:
            raise InputError(f"{listed(missing)} has no equation: give one, or make it a parameter")
        if not texts:
            raise InputError('there are no equations: give one for each variable, such as x = "-x"')
        self.formulas = FixedDict({f"equation {key}": texts[key] for key in initial})
        """The text of each formula, by its key in a trajectory file's header."""
        self.definitions = known = Definitions({"variable": initial}, parameters)
        rates = tuple(known.expression(texts[key], f"the equation for {key}") for key in initial)
        known.check(rates)
        super().__init__(name, Field(known.columns, rates), known.start)

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        raise self._no_map()

    def with_eps(self, eps: Exact) -> "ODE":
        raise self._no_map()

    def _no_map(self) -> InputError:
        return InputError(
            f"{self.name} has no map, since its equations are not split into A and B: "
            "use the truth command (true_flow in Python), or state it as a Hamiltonian"
        )

    def invariants(self, state: Sequence[Number], ctx: Context) -> dict[str, Invariant]:
        return {}

    def describe(self) -> dict[str, str]:
        lines = self.definitions.header(self.name, self.formulas, self.start, self.start_time)
        return {"system": "ode"} | lines

    def __repr__(self) -> str:
        return f"<ODE {self.name}: {listed(self.columns)}>"
