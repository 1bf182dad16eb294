"""The symplectic integrators of Laskar and Robutel, at any precision.

The names here and in `mpsymint.testing` are the public interface. The subpackages are internal.

Example:
    >>> import mpsymint as ms
    >>> run = ms.integrate(ms.load_system("sun-jupiter-saturn"), "SABAC4", step="100", steps=10, digits=30)
    >>> run.final.t, run.angular_momentum_error < 1e-28
    (Fraction(1000, 1), True)
"""

import importlib.util
from typing import TYPE_CHECKING

__version__ = "0.1.0"

importlib.import_module("mpsymint.jobs.source")  # notes the source now, before anything can edit it
importlib.import_module("mpsymint._moved")

if TYPE_CHECKING:
    from mpsymint._api import *  # noqa: F403
else:  # loaded on first use, so that no command waits for what it does not need
    _HOMES = {}
    # `_api` is not run. Its code lists the names that it would import, each group after its module.
    for _name in importlib.util.find_spec("mpsymint._api").loader.get_code("mpsymint._api").co_names:
        if "." in _name:
            _module = _name
        elif not _name.startswith("_"):
            _HOMES[_name] = _module
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mpsymint' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
