"""What the results of all studies share."""

import json
from abc import ABC, abstractmethod
from typing import Any

from mpsymint.errors import printable


class Report(ABC):
    """Prints as its command does, in a REPL too."""

    @abstractmethod
    def _text(self) -> str: ...

    @abstractmethod
    def _data(self) -> dict[str, Any]: ...

    def to_json(self) -> str:
        """What the command prints with --json."""
        return json.dumps({"version": 1, **self._data()}, indent=1)

    def __repr__(self) -> str:
        return printable(self._text())


def monomial(tau_power: int, eps_power: int) -> str:
    """
    >>> monomial(8, 1), monomial(0, 2)
    ('tau^8 eps', 'eps^2')
    """
    factors = (("tau", tau_power), ("eps", eps_power))
    return " ".join(f"{name}^{power}" if power > 1 else name for name, power in factors if power)
