"""Loading of NumPy's .npy files, and conversion of arrays into the cells of a table."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from mpsymint.errors import InputError
from mpsymint.systems.nbody.body import CARTESIAN

if TYPE_CHECKING:
    import numpy.typing as npt

AnyArray: TypeAlias = "npt.NDArray[Any]"
"""A NumPy array whose type of element is known only at run time. It may have named fields."""

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**20  # NumPy's default limit leaves room for the field names of only about 100 bodies.


def load_array(data: bytes, source: str) -> AnyArray:
    """Return the array in a .npy file. Arrays that were saved into it one after another are joined."""
    import numpy as np

    file, arrays = io.BytesIO(data), []
    try:
        while file.tell() < len(data):
            arrays.append(np.load(file, allow_pickle=False, max_header_size=_LONGEST_HEADER))
    except Exception as error:  # NumPy raises many kinds of error for a damaged header.
        where = f" after {len(arrays):,} arrays" if arrays else ""
        raise InputError(
            f"{source} is damaged{where}, or holds Python objects ({error}): save plain numbers"
        ) from None
    if len(arrays) == 1:
        return arrays[0]
    rows = [array if array.dtype.names else np.atleast_2d(array) for array in arrays]
    for array in rows:
        if (array.shape[1:], array.dtype) != (rows[0].shape[1:], rows[0].dtype):
            raise InputError(
                f"{source} holds arrays of {rows[0].shape} {rows[0].dtype} and {array.shape} {array.dtype}: "
                "save one array, or parts that have the same columns"
            )
    return np.concatenate([np.atleast_1d(array) for array in rows])


def as_matrix(array: AnyArray, source: str) -> tuple[list[str], AnyArray]:
    """Return an array's headings, and the array with one entry for each row of a table.

    Only an array with named fields, or one of shape (times, bodies, 6), implies headings.
    """
    if array.dtype.names and array.ndim == 1:
        return list(array.dtype.names), array
    if array.dtype.kind not in "fiu" or array.ndim not in (2, 3):
        raise InputError(
            f"{source} has shape {array.shape} and type {array.dtype}: save real numbers, "
            "as (rows, columns) or as (times, bodies, 6)"
        )
    if not array.size:
        return [], array.reshape(0, 0)
    if array.ndim == 3 and array.shape[2] == 6:
        headings = [f"{axis}{body}" for body in range(array.shape[1]) for axis in CARTESIAN]
        return headings, array.reshape(len(array), -1)
    return [], array.reshape(-1, array.shape[-1])


def row_cells(row: Iterable[object]) -> list[str]:
    """Return a row's values as text. Floats are written in hexadecimal, which is exact."""
    return list(map(_cell, row))


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    try:
        top, bottom = value.as_integer_ratio()
    except (AttributeError, ValueError, OverflowError):  # It is text, an integer, or not finite.
        return str(value)
    return f"{top:#x}p-{bottom.bit_length() - 1}"
