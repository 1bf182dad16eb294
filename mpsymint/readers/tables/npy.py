"""NumPy's .npy files, as the cells of a table."""

import io
from typing import Any

from mpsymint.errors import InputError
from mpsymint.systems.nbody.body import CARTESIAN

MAGIC = b"\x93NUMPY"


def npy_cells(data: bytes, source: str) -> tuple[list[str], list[list[str]]]:
    """Headings, where the array implies them, and cells. Floats become exact hexadecimal text."""
    import numpy as np

    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(
            f"{source} is damaged, or holds Python objects ({error}): save plain numbers"
        ) from None
    return array_cells(array, source)


def array_cells(array: Any, source: str) -> tuple[list[str], list[list[str]]]:
    if array.dtype.names and array.ndim == 1:
        return list(array.dtype.names), [[_cell(value) for value in record] for record in array]
    if array.dtype.kind not in "fiu" or array.ndim not in (2, 3):
        raise InputError(
            f"{source} has shape {array.shape} and type {array.dtype}: save real numbers, "
            "as (rows, columns) or as (times, bodies, 6)"
        )
    if array.ndim == 3 and array.shape[2] == 6:
        headings = [f"{axis}{body}" for body in range(array.shape[1]) for axis in CARTESIAN]
        return headings, [[_cell(value) for value in row.flat] for row in array]
    rows = array.reshape(-1, array.shape[-1]) if array.size else []
    return [], [[_cell(value) for value in row] for row in rows]


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    try:
        top, bottom = value.as_integer_ratio()
    except (AttributeError, ValueError, OverflowError):  # text, an integer, or not finite
        return str(value)
    return f"{top:#x}p-{bottom.bit_length() - 1}"
