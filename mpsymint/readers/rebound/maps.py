"""Translation of REBOUND's integrators and their settings into our schemes and coordinates."""

import re

from mpsymint.readers.observed import Hybrid, KnownMap
from mpsymint.readers.rebound.simulation import Setup
from mpsymint.schemes.names import scheme

_COORDINATES = {
    "jacobi": "jacobi",
    "democraticheliocentric": "democratic",
    "whds": "poincare",
    "barycentric": "barycentric",
}
_KERNELS = {
    "default": ["SABA1"],
    "modifiedkick": ["modified-kick"],
    "composition": ["composition-kernel"],
    "lazy": ["lazy-kick", "lazy-kick-4"],
}


def maps_of(setup: Setup) -> list[KnownMap]:
    """Return the maps that these settings may stand for.

    The list is empty for an integrator that is none of our maps. It has two entries where versions of REBOUND
    differ.
    """
    options = setup.options
    coordinates = _COORDINATES.get(options.get("coordinates", "democraticheliocentric"))
    if setup.integrator == "saba":
        kind = re.sub(r"^h(?=\d)", "h_", options["type"].replace("default", "1"))
        return [KnownMap(scheme(f"SABA_{kind}"), "jacobi")]
    if setup.integrator == "leapfrog":
        return [KnownMap(scheme(f"leapfrog{options.get('order', 2)}"), "cartesian")]
    if setup.integrator in ("mercurius", "trace") and coordinates == "democratic":
        hybrid = Hybrid(float(options["r_crit_hill"]), at_pericentre=setup.integrator == "trace")
        return [KnownMap(scheme("SBAB1"), coordinates, hybrid=hybrid, order="K J D J K")]
    if setup.integrator != "whfast" or coordinates is None:
        return []
    suffix = f":c{options['corrector']}" if int(options["corrector"]) else ""
    if int(options["corrector2"]):
        suffix += ":cc:safe" if int(options["safe_mode"]) else ":cc"
    return [KnownMap(scheme(kernel + suffix), coordinates) for kernel in _KERNELS.get(options["kernel"], ())]
