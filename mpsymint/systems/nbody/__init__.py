"""N bodies as a user gives them, with their elements, forces and scales. Their flows are in core/."""


def __getattr__(name: str) -> object:
    """Give `NBody` to the pickles that name this package as its module."""
    if name != "NBody":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mpsymint.systems.nbody.system import NBody

    return NBody
