"""Parsing of REBOUNDx's binary file, rebx.bin.

After a header of 64 bytes come nested fields. Each has a 4-byte kind, 4 bytes of padding and an 8-byte
length, and then holds either a value or further fields. A list of fields closes with an empty field of the
kind END.
"""

import re
import struct
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple, TypeAlias

from mpsymint.errors import InputError, printable
from mpsymint.storage.disk import read_bytes

Parameters: TypeAlias = dict[str, tuple[float, ...]]
"""Parameters by name. A number has one entry, a vector has three, and a value of any other type has none."""

SIGNATURE = b"REBOUNDx Binary File"
_HEADER_BYTES = 64
_FIELD = struct.Struct("<i4xq")
_VALUE_FORMATS = {1: "<d", 2: "<i", 5: "<I", 8: "<3d"}


class _Kind(IntEnum):
    """The codes by which REBOUNDx marks the kinds of field."""

    PARTICLE = 2
    STRUCTURE = 3
    PARAMETER = 4
    NAME = 5
    TYPE = 6
    VALUE = 7
    END = 8
    INDEX = 9
    STEP = 13
    ACTIVE_FORCE = 16
    PARAMETERS = 17
    REGISTERED_NAMES = 18
    LOADED_FORCES = 19
    LOADED_OPERATORS = 20
    ACTIVE_FORCES = 21
    STEPS_BEFORE = 22
    STEPS_AFTER = 23
    PARTICLES = 24
    FORCE = 25
    SNAPSHOT = 26


class Extras(NamedTuple):
    """The forces, operators and particle parameters that REBOUNDx added to a simulation."""

    forces: list[tuple[str, Parameters]]
    operators: list[str]
    particles: dict[int, Parameters]
    version: tuple[int, int]
    """The major and the minor version of the REBOUNDx that wrote the file."""


def read_extras(path: Path) -> Extras:
    """Return the forces and operators that act, and the parameters of each particle."""
    data = read_bytes(path)
    if not data.startswith(SIGNATURE):
        raise InputError(f"{path} is not a REBOUNDx file: give the one that rebx.save() wrote")
    try:
        return _extras(data)
    except (ValueError, struct.error) as error:
        reason = "a field has the wrong length" if isinstance(error, struct.error) else error
        raise InputError(
            f"{path} is cut short or damaged, or is from a REBOUNDx with another format ({reason}): "
            "save it again with rebx.save()"
        ) from None


def _extras(data: bytes) -> Extras:
    """Parse the bytes of a file, and raise ValueError or struct.error if they are damaged."""
    if not (version := re.search(rb"Version: (\d+)\.(\d+)", data[:_HEADER_BYTES])):
        raise ValueError("the header has no version")
    (snapshot,) = _record(data[_HEADER_BYTES:] + _FIELD.pack(_Kind.END, 0), _Kind.SNAPSHOT)
    structure, particles = _record(snapshot, _Kind.STRUCTURE, _Kind.PARTICLES)
    _, loaded, _, active, before, after = _record(
        structure,
        *(_Kind.REGISTERED_NAMES, _Kind.LOADED_FORCES, _Kind.LOADED_OPERATORS),
        *(_Kind.ACTIVE_FORCES, _Kind.STEPS_BEFORE, _Kind.STEPS_AFTER),
    )
    known = [_record(force, _Kind.NAME, _Kind.PARAMETERS) for force in _items(loaded, _Kind.FORCE)]
    forces = []
    for force in _items(active, _Kind.ACTIVE_FORCE):
        (name,) = _record(force, _Kind.NAME)
        found = [_parameters(parameters) for other, parameters in known if other == name]
        if not found or any(each != found[0] for each in found[1:]):
            raise ValueError(f"it does not say which parameters the force {_text(name)} has")
        forces.append((_text(name), found[0]))
    steps = [dict(_fields(step)) for steps in (before, after) for step in _items(steps, _Kind.STEP)]
    bodies = [_record(each, _Kind.INDEX, _Kind.PARAMETERS) for each in _items(particles, _Kind.PARTICLE)]
    by_index = {struct.unpack("<i", index)[0]: _parameters(parameters) for index, parameters in bodies}
    if sorted(by_index) != list(range(len(bodies))):
        raise ValueError("the particles are not numbered in order")
    operators = [_text(step.get(_Kind.NAME, b"")) for step in steps]
    return Extras(forces, operators, by_index, (int(version[1]), int(version[2])))


def _fields(data: bytes) -> list[tuple[int, bytes]]:
    """Return the kind and content of each field in a list, without its end."""
    fields, offset = [], 0
    while offset < len(data):
        kind, length = _FIELD.unpack_from(data, offset)
        offset += _FIELD.size + length
        if length < 0 or offset > len(data):
            raise ValueError("a field runs past the end")
        fields.append((kind, data[offset - length : offset]))
    if not fields or fields.pop() != (_Kind.END, b""):
        raise ValueError("a list has no end")
    return fields


def _record(data: bytes, *kinds: _Kind) -> list[bytes]:
    """Return the contents of a list that holds each of these kinds once, and nothing else."""
    fields = _fields(data)
    if sorted(kind for kind, _ in fields) != sorted(kinds):
        raise ValueError("a field is missing or unknown")
    return [dict(fields)[kind] for kind in kinds]


def _items(data: bytes, kind: _Kind) -> list[bytes]:
    """Return the contents of a list in which every field must be of this kind."""
    fields = _fields(data)
    if any(other != kind for other, _ in fields):
        raise ValueError("a field is out of place")
    return [content for _, content in fields]


def _parameters(data: bytes) -> Parameters:
    parameters: Parameters = {}
    for parameter in _items(data, _Kind.PARAMETER):
        kind, name, value = _record(parameter, _Kind.TYPE, _Kind.NAME, _Kind.VALUE)
        if _text(name) in parameters:
            raise ValueError(f"the parameter {_text(name)} is there twice")
        layout = _VALUE_FORMATS.get(struct.unpack("<i", kind)[0])
        parameters[_text(name)] = struct.unpack(layout, value) if layout else ()
    return parameters


def _text(data: bytes) -> str:
    """Return a name that is stored as a C string, made safe to print."""
    if len(data) < 2 or data[-1]:
        raise ValueError("a name is empty or has no end")
    return printable(data[:-1][:80].decode(errors="replace"))
