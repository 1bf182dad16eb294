"""The symplectic integrators of Laskar and Robutel, at any precision.

The names here and in `mpsymint.testing` are the public interface. The subpackages are internal.

>>> import mpsymint as ms
>>> run = ms.integrate(ms.load_system("sun-jupiter-saturn"), "SABAC4", step="100", steps=10, digits=30)
>>> run.final.t, run.angular_momentum_error < 1e-28
(Fraction(1000, 1), True)
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

importlib.import_module("mpsymint.jobs.source")  # notes the source now, before anything can edit it

if TYPE_CHECKING:
    from mpsymint._api import *  # noqa: F403
else:  # loaded on first use, so that --help need not wait for them

    def __getattr__(name: str) -> object:
        api = importlib.import_module("mpsymint._api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'mpsymint' has no attribute {name!r}")
        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
