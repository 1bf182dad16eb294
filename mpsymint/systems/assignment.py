"""Guards on assignment to a system that is already built. An assignment takes full effect or is refused."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NoReturn, TypeVar

from mpsymint.arithmetic.exact import ExactLike
from mpsymint.errors import InputError

Value = TypeVar("Value")


class Guarded:
    """A base class that checks an assigned value as the constructor would, or refuses the assignment.

    Attributes that are not listed, such as a subclass's own, are stored as usual.
    """

    _readers: ClassVar[Mapping[str, Callable[[ExactLike, str], object]]] = {}
    """For each attribute that can be assigned, a function of the value and the name that checks the value."""
    _fixed: ClassVar[tuple[str, ...]] = ()
    """The attributes that cannot change, and the constructor's arguments that are not attributes."""
    _cure: ClassVar[str] = "build a new one"
    """What a refusal tells the user to do instead."""
    _is_built = True
    """False while a constructor is still setting the attributes that cannot change later."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._readers:
            value = self._readers[name](value, name)
        elif name in self._fixed and self._is_built:
            is_subclass = not type(self).__module__.startswith("mpsymint.")
            if not is_subclass or self._defines(name):
                raise InputError(f"{name} of this {type(self).__name__} cannot be assigned: {self._cure}")
        super().__setattr__(name, value)

    def _defines(self, name: str) -> bool:
        """Tell whether the package itself uses this attribute, so that it cannot be a subclass's own."""
        return False


class FixedDict(dict[str, Value]):
    """A dict that raises `InputError` at any attempt to change it."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise InputError("formulas and their parameters cannot be changed: build a new system or force")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Value]]]:
        return type(self), (dict(self),)
