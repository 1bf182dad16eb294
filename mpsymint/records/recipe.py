"""Rebuild the system and the computation that a trajectory file's header describes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, takewhile
from typing import Any
from urllib.parse import unquote

from mpsymint.arithmetic.context import choose_bits
from mpsymint.arithmetic.exact import exact
from mpsymint.errors import InputError, MpsymintWarning, shown
from mpsymint.ground_truth import budget_for, checked_run_in
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.plan import plan_in
from mpsymint.integrator.run import Run
from mpsymint.records.header_lines import later_keys, recipe_of
from mpsymint.results.continuation import Resources
from mpsymint.results.description import Description
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.event_dates import KEYS_OF, assumed_key
from mpsymint.systems.nbody.forces.kinds import forces_in
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import Budget
from mpsymint.units.units import NAMED, TIME


@contextmanager
def reading_header(source: object) -> Iterator[None]:
    """Report any failure as damage to the header, and do not repeat the warnings that the run gave."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MpsymintWarning)
            yield
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"the header of {source} is damaged ({error}): make the file again") from None


def has_own_code(header: dict[str, str]) -> bool:
    """Tell whether a user's code defined the motion of a header's run, so that it cannot be rebuilt."""
    return header.get("system") == "splitting" or "flows" in header


def _body_lines(header: dict[str, str]) -> list[list[str]]:
    """Return the words of each `body` line of a header: the name, and then `key=value` pairs."""
    return [header[key].split() for key in takewhile(header.__contains__, (f"body {k}" for k in count()))]


def names_in_header(header: dict[str, str]) -> tuple[str, ...]:
    """Return the names of the bodies, of which a system may have none."""
    return tuple(unquote(words[0]) for words in _body_lines(header))


def system_in(header: dict[str, str]) -> System | None:
    """Return the system that a header describes, or None if a user's own code defined its motion."""
    if has_own_code(header):
        return None
    if header["system"] in ("hamiltonian", "ode"):
        return _formula_system_in(header)
    if header["system"] == "pendulum":
        return Pendulum(header["eps"], header["q0"], header["p0"])
    bodies = []
    for name, *numbers in _body_lines(header):
        given = {key: unquote(text) for key, text in (number.split("=") for number in numbers)}
        bodies.append(Body(unquote(name), **given))
    options = {key: header[key] for key in ("units", "elements", "angles") if key in header}
    system = NBody(bodies, header["G"], forces=forces_in(header), **options)
    _restore_dates(system, header)
    system = system.changed(force_factor=exact(header.get("force factor", 1), "the force factor"))
    return system.from_time(exact(header.get("start time", 0), "the start time"))


def _formula_system_in(header: dict[str, str]) -> System:
    """Return the Hamiltonian or the ODE whose `describe` wrote these lines. No formula is executed."""
    from mpsymint.systems.formulas.hamiltonian import Hamiltonian  # which other systems need not wait for
    from mpsymint.systems.formulas.ode import ODE

    texts = {key: unquote(text) for key, text in header.items()}

    def table(kind: str) -> dict[str, str]:
        return {key.partition(" ")[2]: text for key, text in texts.items() if key.startswith(f"{kind} ")}

    system: System
    shared: dict[str, Any] = {"parameters": table("parameter"), "definitions": table("definition")}
    shared |= {"t0": texts.get("t0", 0), "name": texts["name"]}
    if texts["system"] == "ode":
        system = ODE(table("equation"), table("variable"), **shared)
    else:
        system = Hamiltonian(
            A=texts.get("A"),
            B=texts.get("B", list(table("B").values()) or None),
            H=texts.get("H"),
            eps=1 if "H" in texts else texts["eps"],
            coordinates=table("coordinate"),
            momenta=table("momentum"),
            **shared,
        )
        if (eps := exact(texts["eps"], "eps")) != system.eps:
            system = system.with_eps(eps)
    return system.from_time(exact(texts.get("start time", system.t0), "the start time"))


def _restore_dates(system: NBody, header: dict[str, str]) -> None:
    """Give a system what a file of events says about the dates of its times."""
    system.epoch = exact(header["epoch"], "the epoch") if "epoch" in header else None
    unit, events = header.get("time unit"), Description(header).events
    keys = {event: assumed_key(number, len(events)) for number, event in enumerate(events, 1)}
    system.assumed_for_events = {event: header[key] for event, key in keys.items() if key in header}
    if (unit and NAMED[unit].dimension != TIME) or set(system.assumed_for_events.values()) - set(KEYS_OF):
        raise ValueError("its time unit or its assumed element is not known")
    system.recorded_time_unit = unit


def computation_in(header: dict[str, str], source: object, budget: Budget) -> Computation:
    """Return the computation that a header describes, ready to run from its start."""
    if has_own_code(header):
        kind = "splitting" if header.get("system") == "splitting" else "own kind of system"
        raise InputError(f"{source} holds a user's {kind}, whose flows no file has: run its script again")
    with reading_header(source):
        system = system_in(header)
        assert system is not None
        computation: Computation
        run = Description(header)
        if run.bits is not None and not run.is_true_flow:
            computation = Run(plan_in(header, system, budget.backend), choose_bits(None, run.bits))
        else:
            computation = checked_run_in(header, system, budget)
    if unknown := [key for key in later_keys(header) if key not in computation.header()]:
        raise InputError(
            f"the header of {source} has the key {shown(unknown[0])}, which this release does not know, "
            "and which may change the motion: upgrade mpsymint"
        )
    return computation


def rebuild_from_file(source: str, header: dict[str, str], _: System, resources: Resources) -> Computation:
    """Return the computation for extending a loaded trajectory. Its header alone defines the system."""
    return computation_in(recipe_of(header), source, budget_for(*resources))
