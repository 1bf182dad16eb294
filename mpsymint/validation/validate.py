"""The function `validate`, which leads another code's trajectory through the stages of a validation."""

from collections.abc import Sequence
from dataclasses import replace

from mpsymint.arithmetic.exact import ExactLike, exact_bound
from mpsymint.errors import InputError, listed
from mpsymint.jobs.sweep import chosen_executor
from mpsymint.readers.mercury.output import UnknownOrigin
from mpsymint.readers.observed import Recording
from mpsymint.readers.recordings import recording_of
from mpsymint.readers.tables.table import TableOptions
from mpsymint.results.description import Description
from mpsymint.results.trajectory import Trajectory
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.systems.nbody.forces.force import Force
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import System, SystemLike, checked_system
from mpsymint.systems.times import exact_time
from mpsymint.type_names import ExecutorLike
from mpsymint.validation.diagnosis.hints import precision_hints
from mpsymint.validation.options import Options
from mpsymint.validation.rows.frames import checked_frame, depends_on_velocity
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.verdict.against_map import judge_against_map
from mpsymint.validation.verdict.against_true_flow import measure
from mpsymint.validation.verdict.claims import Claim, best_claim, possible_claims
from mpsymint.validation.verdict.report import Validation


def validate(
    theirs: object,
    system: SystemLike | None = None,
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
    compensated: bool = False,
    tolerance: ExactLike | None = None,
    max_steps: int | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    backend: str = "auto",
    executor: ExecutorLike | int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Validation:
    """Judge whether another code's trajectory is the scheme that it claims to be, and return a report.

    The exact map is restarted from each row and compared with the next row. The run passes if every
    difference is within what round-off can explain. If it fails, the report tries to name the mistake. With
    no scheme, or with a `tolerance`, the rows are measured against the true flow instead.

    Args:
        theirs: The trajectory. It may be a NumPy array, a `Trajectory`, a REBOUND `Simulationarchive`, or
            the path of a text table, a `.npy` file, a REBOUND archive, or a folder of MERCURY or Swifter. A
            `Trajectory` supplies its times, all its digits, its precision and, by default, its system.
        system: The system that the code ran, or its name or path. The files of REBOUND, MERCURY and Swifter
            supply their own system, scheme and step, so these are then needed only to override them.
        scheme: The scheme that the code claims, as a name such as `"SABA4"` or as a `Scheme`.
        step: The step of that scheme. If the system's units are known, it may carry a unit.
        coordinates: The coordinates in which the code splits N bodies. The default is `"jacobi"`.
        arithmetic: The code's arithmetic, which is `"single"`, `"double"`, `"extended"`, `"double-double"`,
            `"quad"` or a number of bits. By default it is inferred from the numbers. If the rows hold high
            and low parts, an arithmetic wider than the high parts makes their sums be judged.
        row_digits: How many digits of each body's largest coordinate are real, if the code stores its rows
            more coarsely than it computes.
        frame: The frame of the rows, which is `"inertial"` (the default), `"heliocentric"`, `"jacobi"`, or
            `"democratic"` for heliocentric positions with barycentric velocities.
        every: The number of steps between rows, if they have no column of times or of step numbers.
        rebx: REBOUNDx's file of forces, if that is not `rebx.bin` beside the archive.
        truncation: Whether to report the scheme's own error against the true flow as well.
        compensated: Whether the run fails unless its rows show that the code's sums are compensated.
        tolerance: The largest relative error against the true flow that passes. It excludes a `scheme`.
        max_steps: The number of steps to repeat at most. A longer run is checked on a sample of its
            intervals. The default depends on the scheme and the number of bodies.
        columns: The names of a table's columns, such as `"t,body,x,y,z,vx,vy,vz"`, as in `load_system`.
        encoding: The encoding of a text file, as in `load_system`.
        decimal: A table's decimal mark, as in `load_system`.
        backend: Where the arithmetic runs, as in `integrate`.
        executor: A number of processes, a `concurrent.futures.Executor` or a Dask client, among which the
            intervals are shared. By default a large job uses all cores.
        workers: A number of processes, if no `executor` is given.
        progress: Whether to show a progress bar.

    Returns:
        A `Validation`, which is true if the run passed. If the rows were compared with the true flow, it is a
        `Measurement`, which also says how many digits are right.

    Raises:
        InputError: The trajectory cannot be read, does not suit the system, or comes from a setting of a
            program that is not modelled. The message names the cause and the cure.

    Example:
        >>> import mpsymint as ms
        >>> pendulum = ms.Pendulum("0.25")
        >>> rows = ms.integrate(pendulum, "SABA2", step="0.5", steps=8, every=1, bits=53)
        >>> validate(rows, pendulum, "SABA3", step="0.5").diagnosis
        'the scheme is SABA2, not SABA3'
        >>> validate(rows.to_numpy(), pendulum, step="0.5", every=1).summary
        '3 digits stay right up to t = 4'
    """
    bits = theirs.final.bits if isinstance(theirs, Trajectory) and Description(theirs.header).bits else None
    options = Options(
        system=None if system is None else checked_system(system),
        scheme=scheme,
        step=step,
        coordinates=coordinates,
        arithmetic=arithmetic,
        row_digits=row_digits,
        frame=frame,
        every=every,
        rebx=rebx,
        truncation=truncation,
        compensated=compensated,
        tolerance=None if tolerance is None else exact_bound(tolerance, "the tolerance"),
        max_steps=max_steps,
        table=TableOptions(columns, encoding, decimal),
        backend=backend,
        executor=chosen_executor(workers, executor),
        progress=progress,
        bits_of_run=bits,
    )
    try:
        with recording_of(theirs, options.system, options.table, options.rebx, options.frame) as recording:
            if rebx is not None and not recording.tallies:
                cure = "for other rows, give the forces with the system"
                raise InputError(f"--rebx goes with a REBOUND archive only: {cure}")
            return _as_demanded(_report_on(recording, options), options)
    except UnknownOrigin as doubt:
        # A pass shows that its reading of the rows is right. Any other result may come from a wrong reading.
        for recording in doubt.readings:
            if report := _report_on(recording, options):
                return _as_demanded(report, options)
        raise InputError(str(doubt)) from None


def _report_on(recording: Recording, options: Options) -> Validation:
    """Judge or measure the rows that were read, and return the report."""
    _override(recording, options)
    _refuse(recording.refusal, recording, options)
    claims = possible_claims(recording, options)
    if options.compensated and not claims:
        raise InputError("--compensated compares the rows with an exact map: give --scheme, and no tolerance")
    run = ObservedRun(recording, options)
    claim = best_claim(run, claims)
    report = measure(run) if claim is None else _judge(run, claim)
    if not report.passed:
        _refuse(recording.weak_refusal, recording, options)
    return replace(report, notes=(*report.notes, *precision_hints(run, report.passed)))


def _as_demanded(report: Validation, options: Options) -> Validation:
    """Return the report, as a failure if compensated sums were demanded and the rows do not show them."""
    compensated = report.round_off.compensated if report.round_off else None
    if not options.compensated or compensated or report.verdict == "fail":
        return report
    lack = "the rows cannot show that the sums are" if compensated is None else "the sums are not"
    summary = f"{lack} compensated; apart from that, {report.summary}"
    return replace(report, verdict="fail", summary=summary, smallest_error_caught=None)


def _override(recording: Recording, options: Options) -> None:
    """Put what the user states in place of what the program's files state."""
    if options.system and (own := _forces(recording.system)) and own != _forces(options.system):
        recording.notes.append(
            f"The program's files state extra forces ({listed(force.key for force in own)}), but those of "
            "the system that you gave are used in their place."
        )
    if not (options.system and depends_on_velocity(options.system)):
        recording.refusal = recording.refusal or recording.force_refusal
    recording.system = options.system or recording.system
    recording.frame = checked_frame(options.frame or recording.frame, recording.system)
    if options.step is not None:
        recording.step = exact_time(recording.system, options.step, "the step")
        recording.tallies = ()


def _refuse(refusal: str | None, recording: Recording, options: Options) -> None:
    """Refuse a setting that is not modelled, if there is one, unless the user has named the scheme."""
    if refusal and options.scheme is None:
        other_cure = "; or give --scheme, to judge it all the same"
        raise InputError(refusal if depends_on_velocity(recording.system) else refusal + other_cure)


def _judge(run: ObservedRun, claim: Claim) -> Validation:
    """Judge the run against the claim's exact map.

    If the claim comes only from the program's files, the run may have left that map on purpose. A mismatch is
    then refused if an unknown callback ran, and a run with close encounters is measured instead.
    """
    report, recording = judge_against_map(run, claim), run.recording
    if run.options.scheme is not None:
        return report
    never_fits = run.encounters and not report.checks
    if (report.verdict == "fail" or never_fits) and recording.callback and not _forces(run.options.system):
        raise InputError(
            f"{recording.observed.source} is not {claim.method.scheme.name}, and had a callback, such as "
            "additional_forces, but no rebx.bin is beside it to say which forces: give REBOUNDx's file "
            "with --rebx, or the forces with --system, or give --scheme to see the mismatch"
            + (f". What fits: {report.diagnosis}" if report.diagnosis else "")
        )
    if run.encounters and report.verdict != "fail":
        run.notes += [f"In the other intervals, {report.summary}."] if report else []
        return measure(run)
    return report


def _forces(system: System | None) -> tuple[Force, ...]:
    return system.forces if isinstance(system, NBody) else ()
