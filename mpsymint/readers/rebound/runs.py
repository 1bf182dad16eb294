"""REBOUND's snapshots as a system, or as a run. Its doubles are taken exactly."""

import math
from array import array
from contextlib import closing
from typing import Any

from mpsymint.arithmetic.exact import Exact, to_exact
from mpsymint.errors import InputError
from mpsymint.readers.observed import Recording, Tally, from_doubles
from mpsymint.readers.rebound.archive import snapshots
from mpsymint.readers.rebound.facts import Facts, facts_of
from mpsymint.readers.rebound.maps import maps_of
from mpsymint.readers.source import Account
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.system import NBody

_PASSIVE = "test particles are massless here, as their masses attract nothing (testparticle_type = 0)"
_CHANGES = {
    "integrator": "the integrator",
    "options": "a setting of the integrator",
    "G": "G",
    "masses": "a mass",
}


def refused(setting: str) -> str:
    return f"this REBOUND simulation uses {setting}; mpsymint does not model that: run without it"


def system_from(source: Any, G: Exact | None) -> NBody:
    """From a Simulation, or from the first snapshot of an archive."""
    account = Account()
    if hasattr(source, "particles"):
        facts = facts_of(source, live=True, named=True)
    else:
        with closing(snapshots(source)) as read:
            facts = next(read)
        account.assumed.append("the archive's first snapshot is the start")
    if facts.setup.unmodelled:
        raise InputError(refused(facts.setup.unmodelled[0]))
    if facts.callback:
        account.ignore_aloud("a callback, which an archive cannot hold: a heartbeat, or additional_forces")
    if facts.passive:
        account.assume_aloud(_PASSIVE)
    system = _system(facts, G)
    system.reading = account.reading("a REBOUND simulation")
    return system


def _system(facts: Facts, G: Exact | None = None) -> NBody:
    _check_finite(facts)
    states = (dict(zip(CARTESIAN, map(to_exact, facts.state[k:][:6]))) for k in range(0, len(facts.state), 6))
    bodies = [
        Body(name or str(k), to_exact(m), **state)
        for k, (name, m, state) in enumerate(zip(facts.names, facts.setup.masses, states))
    ]
    return NBody(bodies, to_exact(facts.setup.G) if G is None else G, name="REBOUND simulation")


def _check_finite(facts: Facts) -> None:
    if not all(map(math.isfinite, (facts.t, facts.dt, facts.setup.G, *facts.state, *facts.setup.masses))):
        raise InputError(f"the REBOUND state at t = {facts.t} is not finite: that run broke down")


def read_archive(archive: Any, source: str) -> Recording:
    import numpy as np

    read: list[Facts] = []  # the first two
    states, clocks, tallies, refusals, callback = array("d"), array("d"), [], list[str](), False
    with closing(snapshots(archive)) as each:
        for k, facts in enumerate(each):
            _check_finite(facts)
            read += [facts] if k < 2 else []
            if len(facts.state) != len(read[0].state):
                raise InputError(f"{source}, snapshot {k}: the number of particles changes: keep it fixed")
            refusals += [refused(setting) for setting in facts.setup.unmodelled[:1] if not refusals]
            # The first snapshot may be saved before the integrator is chosen.
            for key, what in _CHANGES.items():
                model = read[0] if key in ("G", "masses") else read[-1]
                if not refusals and getattr(facts.setup, key) != getattr(model.setup, key):
                    refusals.append(f"{source}, snapshot {k}: {what} changes during the run: keep it fixed")
            states.extend(facts.state)
            clocks.append(facts.t)
            tallies.append(Tally(facts.steps_done, facts.dt, facts.synchronized))
            callback |= facts.callback
    floats = np.frombuffer(states).reshape(len(clocks), -1)
    maps, notes = maps_of(read[-1].setup), [f"{_PASSIVE.capitalize()}."] if read[0].passive else []
    if not maps:
        notes.append(f"REBOUND's {read[-1].setup.integrator} is no fixed map that mpsymint knows.")
    # A snapshot can catch a step that was shortened to land on an output time.
    step = max((tally.step for tally in tallies[1:9] or tallies), key=abs)
    return Recording(
        from_doubles(
            source, "snapshot", floats, np.frombuffer(clocks), lambda k: to_exact(clocks[k]), first=0
        ),
        _system(read[0]),
        maps,
        to_exact(math.copysign(step, clocks[-1] - clocks[0])),
        from_program=True,
        tallies=tallies,
        refusal=refusals[0] if refusals else None,
        callback=callback,
        notes=notes,
    )
