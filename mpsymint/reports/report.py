"""The base class of the results that studies return."""

import html
import json
from abc import ABC, abstractmethod

from mpsymint.errors import printable
from mpsymint.type_names import JsonObject


class Report(ABC):
    """A result that shows the same text as its command, whether it is printed or displayed in a notebook."""

    @abstractmethod
    def _text(self) -> str:
        """Return what the command prints."""

    @abstractmethod
    def _data(self) -> JsonObject:
        """Return the keys and values of the JSON form."""

    def to_json(self) -> str:
        """Return the JSON text that the command prints with `--json`.

        Example:
            >>> import json, mpsymint as ms
            >>> json.loads(ms.remainder("SABA2").to_json())["generalized_order"]
            [4, 2]
        """
        return json.dumps({"version": 1, **self._data()}, indent=1)

    def __repr__(self) -> str:
        return printable(self._text())

    def _repr_html_(self) -> str:
        """Return the text for a notebook, with its columns aligned and its long sentences wrapped."""
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def monomial(tau_power: int, eps_power: int) -> str:
    """Write a product of powers of τ and ε for a terminal. Plots use `labels.typeset_term`.

    >>> monomial(8, 1), monomial(0, 2)
    ('tau^8 eps', 'eps^2')
    """
    factors = (("tau", tau_power), ("eps", eps_power))
    return " ".join(f"{name}^{power}" if power > 1 else name for name, power in factors if power)
