"""From a trajectory file's header back to the computation that made it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, takewhile
from urllib.parse import unquote

from mpsymint.arithmetic.context import choose_bits
from mpsymint.errors import InputError, MpsymintWarning, import_extra
from mpsymint.ground_truth import checked_flow, settled_map
from mpsymint.integrator.computation import Computation
from mpsymint.integrator.plan import method_for, plan_for
from mpsymint.integrator.run import Run
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System
from mpsymint.truth.digits import Budget

PROVED = "proved digits"


def digits_in_header(header: dict[str, str]) -> int:
    return int(header[PROVED if PROVED in header else "agreed digits"])


@contextmanager
def reading_header(source: object) -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"the header of {source} is damaged ({error}): make the file again") from None


def system_in(header: dict[str, str]) -> System | None:
    """None for a user's splitting, whose flows are code."""
    if header["system"] == "splitting":
        return None
    if header["system"] == "pendulum":
        return Pendulum(header["eps"], header["q0"], header["p0"])
    bodies = []
    for key in takewhile(header.__contains__, (f"body {index}" for index in count())):
        name, *numbers = header[key].split()
        given = {key: unquote(text) for key, text in (number.split("=") for number in numbers)}
        bodies.append(Body(unquote(name), **given))
    options = {key: header[key] for key in ("units", "elements", "angles") if key in header}
    return NBody(bodies, header["G"], **options)


def computation_in(header: dict[str, str], source: object, budget: Budget) -> Computation:
    if header.get("system") == "splitting":
        raise InputError(f"{source} holds a user's splitting, whose flows no file has: run its script again")
    if PROVED in header:
        import_extra("flint", "prove")
    with reading_header(source), warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsymintWarning)  # they were given when the run began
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
