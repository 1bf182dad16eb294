"""Start a run at a later time, which matters for equations that depend on the time."""

from mpsymint.arithmetic.exact import Exact
from mpsymint.integrator.plan import Method
from mpsymint.systems.protocol import System


def system_started_later(system: System, elapsed: Exact) -> System:
    """Return the same system with its clock moved on by `elapsed`."""
    return system if system.start_time is None else system.from_time(system.start_time + elapsed)


def started_later(method: Method, elapsed: Exact) -> Method:
    """Return the same method on the system whose clock has moved on by `elapsed`."""
    return (
        method
        if method.system.start_time is None
        else method.changed(system=system_started_later(method.system, elapsed))
    )
