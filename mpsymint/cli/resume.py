"""mpsymint resume"""

from argparse import ArgumentParser, Namespace

from mpsymint.cli import arguments
from mpsymint.cli.display import say

SUMMARY = "finish, mend or extend the file of a run"
EXAMPLE = "run.csv --steps 7300"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file from run or truth")
    arguments.add_length(parser, required=False)
    arguments.add_budget(parser)


def execute(options: Namespace) -> int:
    from mpsymint.cli.outcome import budget_of, resumable, summarize
    from mpsymint.records import recorder

    with resumable(options.file), budget_of(options) as budget:
        outcome = recorder.resume(options.file, options.steps, options.until, budget, progress=True)
    if outcome is None:
        say(f"{options.file} is complete: extend it with --steps or --until")
        return 0
    return summarize(outcome, options.file)
