"""A system of ordinary differential equations, given by formulas."""

from mpsymint.arithmetic.context import Context
from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.core.flows import Flows
from mpsymint.errors import InputError, listed
from mpsymint.expressions.field import Field
from mpsymint.systems.assignment import FixedDict
from mpsymint.systems.formulas.definitions import Definitions, Table, texts_in
from mpsymint.systems.formulas.system import FormulaSystem


class ODE(FormulaSystem):
    """Ordinary differential equations dx/dt = f(x, t), given by formulas.

    `true_flow` solves them. The symplectic schemes do not apply, since the equations are not split into
    parts. Formulas are written as for `Hamiltonian`.

    Args:
        equations: The formula for the derivative of each variable, by the variable's name.
        state: The initial value of each variable, in the order that the output will have. A value is a
            number, or a constant formula such as `"pi/4"`.
        parameters: Named constants for the formulas to use, each a number or a constant formula.
        definitions: Named formulas for the others to use. Each may use those before it.
        t0: The time of the start, as a decimal or a fraction. `until` and all other times are values of t.
        name: What reports call the system.

    Raises:
        InputError: If a formula cannot be parsed or has no value at the start, or if a variable lacks an
            equation or an initial value.

    Example:
        >>> import mpsymint as ms
        >>> tank = ms.ODE(equations={"u": "-k*u + sin(t)"}, state={"u": 1}, parameters={"k": "1/2"})
        >>> ms.true_flow(tank, until=2, digits=20).final["u"]
        mpf('1.3588194340765827666')
    """

    def __init__(
        self,
        equations: Table,
        state: Table,
        *,
        parameters: Table | None = None,
        definitions: Table | None = None,
        t0: ExactLike = 0,
        name: str = "ode",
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
        self.definitions = known = Definitions({"variable": initial}, parameters, definitions, t0)
        rates = tuple(known.expression(texts[key], f"the equation for {key}") for key in initial)
        known.check(rates)
        super().__init__(name, known.with_conditions(Field(known.columns, rates)), known.start)

    def flows(self, ctx: Context, coordinates: str | None) -> Flows:
        """Refuse, since equations that are not split have no drift and no kick."""
        raise self._no_map()

    def with_eps(self, eps: Exact) -> "ODE":
        """Refuse, since there is no perturbation B for ε to multiply."""
        raise self._no_map()

    def _no_map(self) -> InputError:
        """Return the error that says why no scheme applies."""
        return InputError(
            f"{self.name} has no map, since its equations are not split into A and B: "
            "use the truth command (true_flow in Python), or state it as a Hamiltonian"
        )

    def describe(self) -> dict[str, str]:
        """Return header lines with the equations, the parameters and the initial values."""
        lines = self.definitions.header(self.name, self.formulas, self.start, self.start_time)
        return {"system": "ode"} | lines

    def __repr__(self) -> str:
        return f"<ODE {self.name}: {listed(self.columns)}>"
