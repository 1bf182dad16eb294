"""NumPy's .npy files, as the cells of a table."""

import io
from typing import Any

from mpsymint.errors import InputError
from mpsymint.systems.nbody.body import CARTESIAN

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**20  # NumPy's own limit holds the fields of only about 100 bodies


def load_array(data: bytes, source: str) -> Any:
    """Arrays that were saved one after another into the file are joined."""
    import numpy as np

    file, arrays = io.BytesIO(data), []
    try:
        while file.tell() < len(data):
            arrays.append(np.load(file, allow_pickle=False, max_header_size=_LONGEST_HEADER))
    except Exception as error:  # a damaged header fails in many ways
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


def as_matrix(array: Any, source: str) -> tuple[list[str], Any]:
    """Headings, where the array implies them, and its rows."""
    if array.dtype.names and array.ndim == 1:
        return list(array.dtype.names), array
    if array.dtype.kind not in "fiu" or array.ndim not in (2, 3):
        raise InputError(
            f"{source} has shape {array.shape} and type {array.dtype}: save real numbers, "
            "as (rows, columns) or as (times, bodies, 6)"
        )
    if not array.size:
        return [], []
    if array.ndim == 3 and array.shape[2] == 6:
        headings = [f"{axis}{body}" for body in range(array.shape[1]) for axis in CARTESIAN]
        return headings, array.reshape(len(array), -1)
    return [], array.reshape(-1, array.shape[-1])


def row_cells(row: Any) -> list[str]:
    """Floats become exact hexadecimal text."""
    return list(map(_cell, row))


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    try:
        top, bottom = value.as_integer_ratio()
    except (AttributeError, ValueError, OverflowError):  # text, an integer, or not finite
        return str(value)
    return f"{top:#x}p-{bottom.bit_length() - 1}"
