"""The command `mpsymint resume`, which finishes, mends or extends a trajectory file."""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments

SUMMARY = "finish, mend or extend the file of a run"
DETAILS = (
    "The file ends with the same bytes as that of an unbroken run. The work goes on from FILE.checkpoint, "
    "or starts again from the file's header if no checkpoint fits. Steps are counted from the start. "
    "--elements-output and --plot cover the whole file, and work even if it is complete. They are made from "
    "its rows, so for checked digits they cannot show what lies below the last digit. "
    + arguments.RUN_JSON_HELP
)
EXAMPLE = "run.csv --steps 7300"


def add_arguments(parser: ArgumentParser) -> None:
    """Add this command's options to its parser."""
    parser.add_argument("output", metavar="FILE", help="A trajectory file that run or truth wrote.")
    length = parser.add_mutually_exclusive_group()
    arguments.add_whole(
        length,
        "--steps",
        "N",
        "Extend the run of a scheme to N steps from its start. By default the length stays as it is.",
    )
    length.add_argument(
        "--until",
        metavar="T",
        help="Extend the run to the time T. It may have a unit, as in '100 yr', if the file records its "
        "units.",
    )
    arguments.add_run_report(parser.add_argument_group("output"))
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    """Complete the file, report on its run, and return the exit status."""
    from mpsymint.cli import running
    from mpsymint.cli.run_report import RunReport
    from mpsymint.records import exports, recorder
    from mpsymint.records.recipe import reading_header, system_in
    from mpsymint.records.trajectory_file import read_last_state, read_states
    from mpsymint.storage.disk import check_writable

    path, outcome, export = options.output, None, None
    header = recorder.header_to_resume(path)
    with reading_header(path):
        system = system_in(header)
    running.check_output_options(system, options)
    if options.elements_output is not None:
        check_writable(options.elements_output, options.force)
        export = running.elements_export_of(system, options, from_rounded_rows=True)
    plotted, command = running.states_to_plot(options), running.resume_command(options)
    with (
        running.resumable(options),
        running.budget_of(options) as budget,
        recorder.reopened(path, options.steps, options.until, budget, options.json, command) as writer,
    ):
        if writer:
            outcome = writer.outcome
            with running.reporting_a_stop(outcome, options):
                writer.run()
    header = outcome.computation.final_header() if outcome else header
    with running.resumable(options, is_written=True):
        if export:
            with exports.exporting(options.elements_output, options.force, export, lambda: header) as add:
                for state in read_states(path, header, system):
                    add(state)
        last = outcome.last if outcome else read_last_state(path, header, system)
        written = export.contents if export else None
        status = running.finish(RunReport(header, system, last, options, outcome, elements=written), options)
        if plotted:
            for state in read_states(path, header, system):
                plotted.add(state)
            running.draw_plot(plotted, header, system, options)
    return status
