"""From a trajectory file's header back to the computation that made it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, takewhile
from urllib.parse import unquote

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import exact
from mpsymint.errors import InputError, MpsymintWarning, import_extra, shown
from mpsymint.ground_truth import checked_flow, settled_map
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.plan import method_for, plan_for
from mpsymint.integrator.run import Run
from mpsymint.records.versions import later_keys
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.forces.kinds import forces_in
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import Budget
from mpsymint.truth.events import options_in

PROVED = "proved digits"


def digits_in_header(header: dict[str, str]) -> int:
    return int(header[PROVED if PROVED in header else "agreed digits"])


@contextmanager
def reading_header(source: object) -> Iterator[None]:
    """Report any failure as damage to the header, and do not repeat the warnings that the run gave."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpsymintWarning)
            yield
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"the header of {source} is damaged ({error}): make the file again") from None


def _has_own_code(header: dict[str, str]) -> bool:
    return header.get("system") == "splitting" or "flows" in header


def _body_lines(header: dict[str, str]) -> list[list[str]]:
    return [header[key].split() for key in takewhile(header.__contains__, (f"body {k}" for k in count()))]


def names_in_header(header: dict[str, str]) -> tuple[str, ...]:
    """Return the names of the bodies, of which a system may have none."""
    return tuple(unquote(words[0]) for words in _body_lines(header))


def system_in(header: dict[str, str]) -> System | None:
    """Return the system that a header describes, or None if a user's own code defined its motion."""
    if _has_own_code(header):
        return None
    if header["system"] in ("hamiltonian", "ode"):
        from mpsymint.records.formulas import formula_system_in  # which other systems need not wait for

        return formula_system_in(header)
    if header["system"] == "pendulum":
        return Pendulum(header["eps"], header["q0"], header["p0"])
    bodies = []
    for name, *numbers in _body_lines(header):
        given = {key: unquote(text) for key, text in (number.split("=") for number in numbers)}
        bodies.append(Body(unquote(name), **given))
    options = {key: header[key] for key in ("units", "elements", "angles") if key in header}
    system = NBody(bodies, header["G"], forces=forces_in(header), **options)
    system = system.changed(force_factor=exact(header.get("force factor", 1), "the force factor"))
    return system.from_time(exact(header.get("start time", 0), "the start time"))


def computation_in(header: dict[str, str], source: object, budget: Budget) -> Computation:
    """Return the computation that a header describes, ready to run from its start."""
    if _has_own_code(header):
        kind = "splitting" if header.get("system") == "splitting" else "own kind of system"
        raise InputError(f"{source} holds a user's {kind}, whose flows no file has: run its script again")
    if PROVED in header:
        import_extra("flint", "prove")
    computation = _computation(header, source, budget)
    if unknown := [key for key in later_keys(header) if key not in computation.header()]:
        raise InputError(
            f"the header of {source} has the key {shown(unknown[0])}, which this release does not know, "
            "and which may change the motion: upgrade mpsymint"
        )
    return computation


def _computation(header: dict[str, str], source: object, budget: Budget) -> Computation:
    with reading_header(source):
        system = system_in(header)
        assert system is not None
        if header["kind"] == "true flow":
            method, *others = header["method"].split(" and ")
            return checked_flow(
                system,
                digits_in_header(header),
                budget,
                until=header["until"],
                every=header.get("every"),
                times=header.get("times", "").split(),
                method=method,
                cross_check=bool(others),
                prove=PROVED in header,
                **options_in(header),
            )
        plan = plan_for(
            method_for(system, header["scheme"], header["step"], header.get("coordinates"), budget.backend),
            int(header["steps"]),
            None,
            int(header["every"]) if "every" in header else None,
        )
        if "bits" not in header:
            return settled_map(plan, digits_in_header(header), budget, prove=PROVED in header)
        return Run(plan, choose_bits(None, int(header["bits"])))
