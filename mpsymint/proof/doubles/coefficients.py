"""Read the compiled Taylor solver's coefficients as doubles, for a whole batch of steps at once."""

import numpy as np
from numpy.typing import NDArray

from mpsymint.compiler.series import LIMB_BITS, Sheet
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.compiler.series_sums import EXPONENT, HEAD, SIGN
from mpsymint.proof.doubles.upper_bounds import MARGIN, Doubles, up

Words = NDArray[np.int64]
"""A NumPy array of 64-bit integers."""
_SAFE_POWER = 512  # no power of a number in [1/2, 1) underflows up to this one


class RowSizes:
    """The sizes of all rows in a batch of steps. Each array is indexed by the row, and then by the step.

    For a row with the coefficients u_k, `first` is |u₀|, `size` bounds Σ |u_k|, and `norm` bounds Σ
    |u_k|/ratioᵏ.
    """

    def __init__(self, scaled: Doubles, reader: "CoefficientReader") -> None:
        self.scaled, self._reader = scaled, reader
        """The coefficient of θᵏ divided by ratioᵏ, indexed by the step and then by the slot."""
        sizes, starts = np.abs(scaled), reader.starts
        self.first, self.is_negative = sizes[:, starts].T, scaled[:, starts].T < 0
        self.change = up(np.add.reduceat(sizes * reader.later_powers, starts, axis=1).T)
        """A bound on the distance of the polynomial from its first coefficient."""
        self.size, self.norm = up(self.first + self.change), up(np.add.reduceat(sizes, starts, axis=1).T)

    def sign(self, row: int, error: Doubles) -> Doubles:
        """Return the sign that a row keeps all through each step, even with this error, or else 0."""
        slots = self._reader.slots_of(row)
        sign = np.sign(self.scaled[:, slots.start])
        opposed = np.maximum(0, -sign[:, None] * self.scaled[:, slots]) @ self._reader.later_powers[slots]
        return np.where(self.first[row] > up(up(opposed + error)), sign, 0)

    def ends_off_zero(self, row: int, error: Doubles) -> NDArray[np.bool_]:
        """Tell for each step whether a row is not zero at its end, even with this error."""
        slots = self._reader.slots_of(row)
        end = self.scaled[:, slots.start] + self.scaled[:, slots] @ self._reader.later_powers[slots]
        return np.abs(end) > up(error + 4 * MARGIN * self.size[row])

    def leading(self, rows: list[int], count: int) -> Doubles:
        """Return the first entries of `scaled` for these rows, indexed by the step, the row and the order."""
        lengths, orders = np.array(self._reader.lengths)[rows, None], np.arange(count)
        slots = self._reader.starts[rows, None] + np.minimum(orders, lengths - 1)
        return self.scaled[:, slots] * (orders < lengths)


class CoefficientReader:
    """A view of the compiled solver's memory, which has one *slot* for each coefficient of each row."""

    def __init__(self, series: CompiledSeries, sheet: Sheet, ratio: float) -> None:
        self.slots = np.frombuffer(series.memory, dtype=np.int64).reshape(-1, HEAD + sheet.limbs[0])
        self.lengths, self._ratio = sheet.lengths, ratio
        self.starts = np.cumsum([0, *sheet.lengths[:-1]])
        """The first slot of each row."""
        self._orders = np.arange(len(self.slots)) - np.repeat(self.starts, sheet.lengths)
        powers = up(np.cumprod(np.full(max(sheet.lengths), ratio)))
        self.later_powers = np.append(0, powers)[self._orders]
        """For each slot, a bound on ratioᵏ, where k is its order. It is 0 for the first slot of a row."""
        self._words = [self.slots[:, word] for word in (EXPONENT, SIGN, -1)]
        self._kept = np.empty((3, 0, 0), dtype=np.int64)

    def slots_of(self, row: int) -> slice:
        """Return the slots of one row."""
        return slice(self.starts[row], self.starts[row] + self.lengths[row])

    def keep(self, step: int, most: int) -> None:
        """Copy the present coefficients as those of this step of a batch, which has at most `most` steps."""
        if self._kept.shape[1] < most:
            self._kept = np.empty((3, most, len(self.slots)), dtype=np.int64)
        exponents, signs, tops = self._words
        self._kept[0, step], self._kept[1, step], self._kept[2, step] = exponents, signs, tops

    def measured(self, h: Doubles) -> RowSizes:
        """Measure the rows that were kept for steps of these lengths. This uses the copies up.

        Each c_k·(h/ratio)ᵏ has a relative error below (2k + 4) roundings, unless it underflows at the end.
        """
        exponents, signs, tops = self._kept[:, : len(h)]
        fraction, exponent = np.frexp(h[:, None] / self._ratio)
        orders = np.arange(max(self.lengths))
        powers, shifts = np.where(orders, fraction, 1.0), orders * exponent - LIMB_BITS
        for k in orders[::_SAFE_POWER]:
            if k:
                carried, more = np.frexp(powers[:, k - 1 : k])
                powers[:, k : k + 1] *= carried
                shifts[:, k:] += more
            powers[:, k : k + _SAFE_POWER] = np.cumprod(powers[:, k : k + _SAFE_POWER], axis=1)
        exponents += shifts.take(self._orders, axis=1)
        scaled = powers.take(self._orders, axis=1)
        scaled *= tops.view(np.uint64)
        np.ldexp(scaled, exponents.clip(-2000, 2000, out=exponents).astype(np.int32), out=scaled)
        return RowSizes(np.multiply(scaled, np.bitwise_or(signs, 1, out=signs), out=scaled), self)
