"""Is another code's trajectory the exact map of the scheme that it claims? If it claims none, how right is
it?
"""

from collections.abc import Sequence
from typing import Any

from mpsymint.arithmetic.exact import Exact, ExactLike, exact
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError, listed
from mpsymint.readers.observed import Recording
from mpsymint.readers.recordings import recording_of
from mpsymint.readers.tables.table import TableOptions
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, checked_system
from mpsymint.validation.rows.frames import checked_frame
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.verdict.against_map import judge_against_map
from mpsymint.validation.verdict.against_true_flow import measure
from mpsymint.validation.verdict.claims import best_claim, possible_claims
from mpsymint.validation.verdict.report import Validation


def validate(
    theirs: Any,
    system: System | None = None,
    scheme: str | Scheme | None = None,
    *,
    step: ExactLike | None = None,
    coordinates: str | None = None,
    arithmetic: str | int | None = None,
    row_digits: int | None = None,
    frame: str | None = None,
    every: int | None = None,
    rebx: PathLike | None = None,
    truncation: bool = False,
    tolerance: ExactLike | None = None,
    max_steps: int | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    backend: str = "auto",
    executor: Any = None,
    progress: bool = False,
) -> Validation:
    """Judge a table's path, a NumPy array, a REBOUND archive, or a folder of MERCURY or Swifter.

    A program's files supply the system, scheme and step. With no scheme, or with a `tolerance`, the rows are
    measured against the true flow. `arithmetic` is "single", "double", "extended", "double-double", "quad" or
    a number of bits, and is inferred if left out. `row_digits` says how many digits of the rows are real.
    `every` is the number of steps between rows that have no time. A run of over `max_steps` steps is checked
    on a sample. `rebx` is REBOUNDx's file of forces, if that is not rebx.bin beside the archive.

    >>> import mpsymint as ms
    >>> pendulum = ms.Pendulum("0.25")
    >>> rows = ms.integrate(pendulum, "SABA2", step="0.5", steps=8, every=1, bits=53).to_numpy()
    >>> validate(rows, pendulum, "SABA3", step="0.5", every=1).diagnosis
    'the scheme is SABA2, not SABA3'
    >>> validate(rows, pendulum, step="0.5", every=1).summary
    '3 digits stay right up to t = 4'
    """
    backend, system = checked_backend(backend), system and checked_system(system)
    if tolerance is not None and ((tolerance := _as_written(tolerance)) <= 0 or scheme is not None):
        raise InputError("a tolerance is a positive error against the true flow: give one, and no scheme")
    with recording_of(theirs, system, TableOptions(columns, encoding, decimal), rebx) as recording:
        _note_other_forces(recording, system)
        recording.system = system or recording.system
        recording.frame = checked_frame(frame or recording.frame, recording.system)
        if step is not None:
            recording.step, recording.tallies = exact(step, "the step"), ()
        if recording.refusal and scheme is None:
            raise InputError(f"{recording.refusal}; or give --scheme, to judge it all the same")
        claims = [] if tolerance else possible_claims(recording, scheme, coordinates, backend)
        run = ObservedRun(
            recording, recording.step, arithmetic=arithmetic, every=every, row_digits=row_digits
        )
        claim = best_claim(run, claims)
        if claim is None:
            return measure(run, tolerance, backend, progress)
        report = judge_against_map(run, claim, max_steps, executor, progress, truncation)
        never_fits = run.encounters and not report.checks
        if (
            scheme is None
            and (report.verdict == "fail" or never_fits)
            and recording.callback
            and not _forces(system)
        ):
            raise InputError(
                f"{recording.observed.source} is not {claim.method.scheme.name}, and had a callback, such as "
                "additional_forces, but no rebx.bin is beside it to say which forces: give REBOUNDx's file "
                "with --rebx, or the forces with --system, or give --scheme to see the mismatch"
                + (f". What fits: {report.diagnosis}" if report.diagnosis else "")
            )
        if scheme is None and run.encounters and report.verdict != "fail":
            run.notes += [f"In the other intervals, {report.summary}."] if report else []
            return measure(run, None, backend, progress)
        return report


def _forces(system: System | None) -> tuple[Any, ...]:
    return system.forces if isinstance(system, NBody) else ()


def _note_other_forces(recording: Recording, given: System | None) -> None:
    if given and (own := _forces(recording.system)) and own != _forces(given):
        recording.notes.append(
            f"The program's files state extra forces ({listed(force.key for force in own)}), but those of "
            "the system that you gave are used in their place."
        )


def _as_written(tolerance: ExactLike) -> Exact:
    """Nobody means the last bits of a tolerance."""
    return exact(repr(float(tolerance)) if isinstance(tolerance, float) else tolerance, "the tolerance")
