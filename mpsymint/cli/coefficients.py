"""The `coefficients` command, which prints a scheme's constants as a table, as JSON or as source code."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from mpsymint.cli import arguments
from mpsymint.cli.display import note, say
from mpsymint.errors import InputError
from mpsymint.type_names import JsonObject

if TYPE_CHECKING:
    from mpsymint.arithmetic.real import Real
    from mpsymint.schemes.scheme import Coefficients, Scheme

SUMMARY = "print a scheme's coefficients"
DETAILS = (
    "For constants to paste into a program, use --bits and --format. Each is then rounded once, to the "
    "nearest binary number. Decimals from --digits are rounded a second time when a compiler reads them, "
    "which can give the wrong last bit. The stages are numbered as in the paper, so a scheme that starts "
    "with a kick has its drifts from c2. For a scheme with an output corrector, the table shows one step "
    "with that corrector around it, and source code has the three parts apart. The keys of --json are "
    "version, scheme, order, c and d (all the drifts and all the kicks in order, as text), corrector (the "
    "constant c of the paper's section 10), corrected (whether the scheme applies a corrector) and stages "
    "(the whole step). That JSON is also a scheme file, unless --bits adds the key bits, or --pairs adds "
    "low, which holds the low parts under the keys c, d, corrector and stages."
)
EXAMPLE = "SABA4 --bits 53 --format c"

_LANGUAGES = ("c", "fortran", "julia", "python")
_DIGITS_OF_A_DOUBLE = range(15, 21)


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("scheme", metavar="S", help=arguments.SCHEME_HELP)
    arguments.add_precision(
        parser,
        digits="The decimal digits. The default is 50.",
        bits="Round to this many bits: 24 for single precision, 53 for double, 64 for extended and 113 for "
        "quadruple. With --format or --pairs, the default is 53.",
    )
    parser.add_argument(
        "--format",
        choices=("hex", *_LANGUAGES),
        help="Print hexadecimal floats, or source code in this language. The default is decimals, which "
        "with --bits read back as exactly the rounded numbers.",
    )
    parser.add_argument(
        "--pairs",
        action="store_true",
        help="Also print each constant's low part, which is what rounding to --bits leaves out.",
    )
    arguments.add_report(parser, plot=False)


def execute(options: Namespace) -> int:
    """Print the coefficients, and return the exit status."""
    from mpsymint.arithmetic.context import choose_bits
    from mpsymint.arithmetic.exact import to_exact
    from mpsymint.cli.inputs import scheme_of
    from mpsymint.schemes.source_code import hexadecimal, source_code

    scheme, bits = scheme_of(options.scheme), options.bits
    if options.format or options.pairs:
        if options.digits is not None:
            raise InputError("--format and --pairs give binary numbers: write --bits 53 in place of --digits")
        bits = choose_bits(None, 53 if bits is None else bits)
    if options.format in _LANGUAGES:
        if options.json:
            raise InputError("source code is not JSON: leave out --json, or use --format hex with it")
        say(source_code(scheme, options.format, bits, options.pairs))
        return 0

    def text(number: "Real") -> str:
        return hexadecimal(to_exact(number), bits) if options.format else str(number)

    def as_text(found: "Coefficients") -> JsonObject:
        lists = {"c": list(map(text, found.c)), "d": list(map(text, found.d))}
        stages = [(flow, text(weight)) for flow, weight in found.stages]
        return lists | {"corrector": text(found.corrector), "stages": stages}

    high = as_text(scheme.coefficients(digits=options.digits, bits=bits))
    low = as_text(scheme.coefficients(bits=bits, low=True)) if options.pairs else None
    say((_as_json if options.json else _as_table)(scheme, high, low, bits))
    if options.digits in _DIGITS_OF_A_DOUBLE:
        note(
            f"a program that reads these {options.digits} digits rounds them again, and may get the wrong "
            "double: for the nearest doubles, use --bits 53"
        )
    return 0


def _as_json(scheme: "Scheme", high: JsonObject, low: JsonObject | None, bits: int | None) -> str:
    """Return the JSON form of the coefficients, and of their low parts if there are any."""
    data = high | {"version": 1, "scheme": scheme.name, "order": scheme.order, "corrected": scheme.corrected}
    data["stages"] = data.pop("stages")  # the longest entry comes after the short ones
    data |= {"bits": bits} if bits else {}
    data |= {"low": low} if low else {}
    return json.dumps(data, indent=1)


def _as_table(scheme: "Scheme", high: JsonObject, low: JsonObject | None, bits: int | None) -> str:
    """Return the table of stages."""
    from mpsymint.arithmetic.printing import signed, table_text
    from mpsymint.schemes.scheme import stage_symbols

    heading = f"{scheme.name}: order {scheme.order}, {scheme.cost} kicks a step; the stages in order"
    if bits:
        heading += f", rounded to {bits} bits{', each with its low part' if low else ''}"
    columns = [high, low] if low else [high]
    flows = [flow for flow, _ in high["stages"]]
    rows = []
    for k, (flow, symbol) in enumerate(zip(flows, stage_symbols(flows))):
        label = {"A": f"drift {symbol}", "B": f"kick  {symbol}", "C": "corrector"}.get(flow, "lazy corrector")
        rows.append((label, *(signed(column["stages"][k][1]) for column in columns)))
    constant = " + ".join(column["corrector"] for column in columns).replace("+ -", "- ")
    use = "this scheme does not apply it"
    if scheme.corrected:
        use = "each corrector's weight multiplies tau^3 eps^2"
    return f"{heading}\n{table_text(rows)}\ncorrector constant c = {constant} ({use})"
