"""Names for the types that many packages share."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    import numpy.typing as npt

JsonObject: TypeAlias = dict[str, Any]
"""A table that is read from JSON or TOML, or will be written as JSON."""

Nested: TypeAlias = Any
"""Numbers in lists or tuples that are nested to any depth, such as one tuple of coordinates for each body."""

Snapshot: TypeAlias = Any
"""Nested lists and tables from which a computation can go on exactly. Only their writer knows their shape."""

ExecutorLike: TypeAlias = Any
"""A `concurrent.futures.Executor` or a Dask client."""

FloatArray: TypeAlias = "npt.NDArray[np.float64]"
"""A NumPy array of doubles."""
