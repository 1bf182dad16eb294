"""mpsymint coefficients"""

import json
from argparse import ArgumentParser, Namespace
from collections import Counter

from mpsymint.cli import arguments
from mpsymint.cli.display import say

SUMMARY = "print a scheme's coefficients"
EXAMPLE = "SABA4 --digits 40"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scheme", metavar="S", help=arguments.SCHEME_HELP)
    parser.add_argument("--digits", type=arguments.whole, metavar="D", help="default: 50")
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    from mpsymint.arithmetic.context import DEFAULT_DIGITS
    from mpsymint.arithmetic.printing import signed, table_text
    from mpsymint.cli.inputs import scheme_of

    scheme = scheme_of(options.scheme)
    found = scheme.coefficients(digits=DEFAULT_DIGITS if options.digits is None else options.digits)
    c, d, corrector = list(map(str, found.c)), list(map(str, found.d)), str(found.corrector)
    if options.json:
        facts = {"version": 1, "scheme": scheme.name, "order": scheme.order, "corrected": scheme.corrected}
        stages = [(flow, str(weight)) for flow, weight in found.stages]
        say(json.dumps({"c": c, "d": d, "corrector": corrector, **facts, "stages": stages}, indent=1))
        return 0
    say(f"{scheme.name}: order {scheme.order}, {scheme.cost} kicks a step; the stages in order")
    counts, rows = Counter[str](), []
    for flow, weight in found.stages:
        counts[flow] += 1
        label = {"A": f"drift c{counts['A']}", "B": f"kick  d{counts['B']}", "C": "corrector"}.get(
            flow, "lazy corrector"
        )
        rows.append((label, signed(str(weight))))
    say(table_text(rows))
    use = (
        "each corrector's weight multiplies tau^3 eps^2"
        if scheme.corrected
        else "this scheme does not apply it"
    )
    say(f"corrector constant c = {corrector} ({use})")
    return 0
