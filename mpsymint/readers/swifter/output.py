"""A run of Swifter, read from its input files and from the binary output (bin.dat) beside them.

Each of Swifter's integrators is a separate program, so no file says which one ran.
"""

from pathlib import Path

import numpy as np
from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.errors import InputError, shown
from mpsymint.readers.input_file import InputFile
from mpsymint.readers.observed import Hybrid, KnownMap, Recording, from_doubles
from mpsymint.readers.swifter.inputs import read_swifter
from mpsymint.readers.swifter.settings import SwifterSettings, is_swift_settings
from mpsymint.readers.tables.npy import AnyArray
from mpsymint.storage.disk import read_bytes
from mpsymint.type_names import FloatArray

# RMVS and SyMBA are the same maps as WHM and HELIO, except within 3.5 and 6.5 Hill radii of a planet.
_MAPS = (
    KnownMap("SBAB1", "wisdom-holman", "Swifter's whm or rmvs", Hybrid(3.5)),
    KnownMap("SBAB1", "democratic", "Swifter's helio or symba", Hybrid(6.5), "J K D K J"),
    KnownMap("forest-ruth-aba", "cartesian", "Swifter's tu4"),
)
_STATE_VECTORS = 2  # This is the code for OUT_FORM XV in a frame's header.


def read_run(source: InputFile, role: str) -> Recording:
    """Return the run to which an input file belongs, with every map that may have produced it."""
    param = source if role == "param" else source.companion(role, "param")
    if param is None or is_swift_settings(param.preview()):
        raise InputError(
            f"{source.path.parent} has no param.in of Swifter's, and SWIFT's output is not read: "
            "give a table of the states, with --system"
        )
    system, settings = read_swifter(param, "param", None)
    assert isinstance(settings, SwifterSettings)
    for key in ("DT", "BIN_OUT"):
        if key not in settings.lines:
            raise InputError(f"{param.path} has no {key}: give the param.in of this run")
    if not settings.word("OUT_TYPE", "XDR4").upper().startswith("REAL"):
        raise InputError(f"{param.path}: XDR output is not read: run with OUT_TYPE REAL8")
    step = settings.number("DT")
    path = param.named_on(settings.lines["BIN_OUT"], settings.word("BIN_OUT")).path
    notes: list[str] = []
    times, states = _frames(path, system.names, notes)
    counts = _step_counts(times, settings.start, step, settings.word("ISTEP_OUT"), path)
    single = states.dtype.itemsize == 4
    floats = np.hstack([np.zeros((len(states), 6)), states])
    return Recording(
        from_doubles(
            str(path), "frame", floats, counts * float(step), lambda k: int(counts[k]) * step, first=1
        ),
        system,
        _MAPS,
        step,
        frame="heliocentric",
        from_program=True,
        blur=_single_precision_bounds if single else None,
        precision="rows in single precision" if single else "",
        notes=notes,
    )


def _single_precision_bounds(values: Values) -> Values:
    """Return the largest error that rounding to single precision can have added to each value."""
    return tuple(abs(x) * mpq(1, 2**24) for x in values)


def _frames(path: Path, names: tuple[str, ...], notes: list[str]) -> tuple[AnyArray, AnyArray]:
    """Return the times in bin.dat, and the states of all bodies but the first, with a row per time.

    Each time has a frame, which is one record for its header and one for each body. Fortran writes a record's
    length before and after it.
    """
    data = read_bytes(path)
    order = "<" if data[:1] != b"\0" else ">"
    whole, lengths, offset = f"{order}i4", list[int](), 0
    while len(lengths) < len(names) and offset + 4 <= len(data):
        lengths.append(int(np.frombuffer(data, whole, 1, offset)[0]))
        offset += max(0, lengths[-1]) + 8
    size = lengths[0] - 12 if lengths else 0
    if size not in (4, 8) or offset > len(data):
        raise InputError(
            f"{path} is cut short, or is not the REAL4 or REAL8 output of this system: run again"
        )
    planets, particles, form = np.frombuffer(data, whole, 3, 4 + size).tolist()
    if form != _STATE_VECTORS:
        raise InputError(f"{path} holds elements, or filtered output: run with OUT_FORM XV")
    if planets + particles != len(names) or not set(lengths[1:]) <= {4 + size * k for k in (6, 7, 8)}:
        raise InputError(
            f"{path} is not of the {len(names)} bodies in the input files: give those of this run"
        )
    real = f"{order}f{size}"
    fields: list[tuple[str, str] | tuple[str, str, int | tuple[int]]]
    fields = [("open", whole), ("t", real), ("counts", whole, 3), ("close", whole)]
    for k, length in enumerate(lengths[1:]):
        fields += [(f"head{k}", whole, 2), (f"body{k}", real, ((length - 4) // size,)), (f"close{k}", whole)]
    frames = np.frombuffer(data, fields, len(data) // offset)
    alike = np.logical_and.reduce(
        [
            (frames[name] == frames[name][0]).reshape(len(frames), -1).all(axis=1)
            for name, kind, *_ in fields
            if kind == whole
        ]
    )
    frames = frames if alike.all() else frames[: alike.argmin()]
    if frames.nbytes < len(data):
        notes.append(
            f"After frame {len(frames):,} the bodies change, or the file is cut: the rest is not read."
        )
    columns = {str(frames[f"head{k}"][0, 1]): frames[f"body{k}"][:, -6:] for k in range(len(names) - 1)}
    if missing := [name for name in names[1:] if name not in columns]:
        raise InputError(f"{path} has no body {shown(missing[0])}: give the input files of this run")
    states = np.hstack([columns[name] for name in names[1:]])
    for k in np.flatnonzero(~np.isfinite(states).all(axis=1) | ~np.isfinite(frames["t"]))[:1].tolist():
        raise InputError(f"{path}, frame {k + 1}: a number is not finite: that run broke down")
    return frames["t"], states


def _step_counts(times: AnyArray, start: Exact, step: Exact, every: str, path: Path) -> FloatArray:
    """Return the number of steps that had been taken at each frame.

    Times in single precision may be too coarse to show it, so one frame every ISTEP_OUT steps is tried first.
    """
    slack = abs(times) * (np.finfo(times.dtype).eps + 1e-14)
    elapsed = times.astype(float) - float(start)
    counts = np.rint(elapsed / float(step or 1))
    regular = counts[0] + np.arange(len(times)) * (int(every) if every.isdecimal() else 0)
    for guess in (regular, counts):
        if step and (abs(elapsed - guess * float(step)) <= slack).all():
            return guess
    raise InputError(f"the times in {path} are not whole steps of DT from T0: give the param.in of this run")
