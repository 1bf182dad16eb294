"""The derivatives that a dual number carries, stored without those that are zero."""

from mpsymint.arithmetic.context import Number


class SparseGradient(dict[int, Number]):
    """The partial derivatives that are not zero, keyed by the index of the variable."""

    def __add__(self, other: "SparseGradient") -> "SparseGradient":
        return SparseGradient(self | {k: self[k] + x if k in self else x for k, x in other.items()})

    def __neg__(self) -> "SparseGradient":
        return SparseGradient({k: -x for k, x in self.items()})

    def __sub__(self, other: "SparseGradient") -> "SparseGradient":
        return SparseGradient(self | {k: self[k] - x if k in self else -x for k, x in other.items()})

    def __mul__(self, factor: Number) -> "SparseGradient":
        return SparseGradient({k: x * factor for k, x in self.items()})
