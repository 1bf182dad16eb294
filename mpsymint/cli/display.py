"""Results go to standard output, and all else to standard error. Neither can steer a terminal."""

import sys
from argparse import Namespace

from mpsymint.errors import printable
from mpsymint.reports.report import Report


def say(text: object) -> None:
    print(printable(str(text)))


def note(text: str) -> None:
    print(f"mpsymint: {printable(text)}", file=sys.stderr)


def show(report: Report, options: Namespace) -> None:
    say(report.to_json() if options.json else report)
