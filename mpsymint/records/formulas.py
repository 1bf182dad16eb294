"""Rebuild a system from the formulas in a trajectory file's header. They are parsed, and never executed."""

from urllib.parse import unquote

from mpsymint.arithmetic.exact import exact
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.protocol import System


def formula_system_in(header: dict[str, str]) -> System:
    """Return the Hamiltonian or the ODE whose `describe` wrote these lines."""
    texts = {key: unquote(text) for key, text in header.items()}

    def table(kind: str) -> dict[str, str]:
        return {key.partition(" ")[2]: text for key, text in texts.items() if key.startswith(f"{kind} ")}

    system: System
    if texts["system"] == "ode":
        system = ODE(table("equation"), table("variable"), parameters=table("parameter"), name=texts["name"])
    else:
        system = Hamiltonian(
            A=texts.get("A"),
            B=texts.get("B", list(table("B").values()) or None),
            H=texts.get("H"),
            eps=1 if "H" in texts else texts["eps"],
            coordinates=table("coordinate"),
            momenta=table("momentum"),
            parameters=table("parameter"),
            name=texts["name"],
        )
        if (eps := exact(texts["eps"], "eps")) != system.eps:
            system = system.with_eps(eps)
    return system.from_time(exact(texts.get("start time", 0), "the start time"))
