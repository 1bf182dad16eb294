"""Parsing of IPAC, CDS and ECSV tables into titles, units and cells. Cells stay text, so no digit is lost."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from textwrap import dedent

from mpsymint.errors import shown
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.tables.cells import every_cell
from mpsymint.readers.tables.lines import TextLine
from mpsymint.readers.tables.table import Table, TableOptions, TableRow
from mpsymint.units.unit_text import plain_spelling

_IPAC = re.compile(r"(?im)^\|[ -]*(char|double|real|float|int|long|date|[cdrfil])[ -]*\|.*\|")
_CDS = re.compile(r"(?i)byte-by-byte description")
_RULE = re.compile(r"[-=]{10,}\s*")
_CDS_COLUMN = re.compile(r"\s*(\d+)(?:\s*-\s*(\d+))?\s+[AIFE][\d.]+\s+(\S+)\s+(\S+)\s*(.*)")
_CDS_NULL = re.compile(r"\*?(?:[\[\]]\S*?[\[\]])?\s*\?=(\S+)")
_YAML_PAIR = re.compile(r"""(\w+):\s+(?:'((?:[^']|'')*)'|"((?:[^"\\]|\\.)*)"|([^,}\n]*))""")


def formatted_table(data: bytes, source: str, options: TableOptions) -> Table | None:
    """Return the table in an IPAC, CDS or ECSV file, or None for any other file."""
    start = data[:200_000].replace(b"\0", b"").replace(b"\r", b"\n").decode("latin-1")
    if re.search(r"# ?%ECSV", start[:200]):
        read = _read_ecsv
    elif _CDS.search(start):
        read = _read_cds
    elif _IPAC.search(start) and re.search(r"(?m)^\|.*\n+ +[^\s|][^|\n]*$", start):
        read = _read_ipac
    else:
        return None
    table, texts = Table(source), decode_lines(data, source, options.encoding)
    read(table, [TextLine(k, text) for k, text in enumerate(texts, 1) if text.strip()])
    if not table.rows or not table.header:
        raise table.error(None, "there are no rows: if this is a ReadMe, put the lines of the data below it")
    if table.units:
        if read is _read_ipac and any("myr" in unit for unit in table.units.cells):  # IPAC sets no spelling
            table.warn(table.units.line, "myr is read as astropy's milliyear: write Myr for a million years")
        table.units = TableRow(table.units.line, list(map(plain_spelling, table.units.cells)))
    if options.columns:
        names = (
            re.split(r"\s*[,;]\s*", options.columns) if isinstance(options.columns, str) else options.columns
        )
        if len(names) != (width := len(table.header.cells)):
            raise table.error(None, f"there are {width} columns: give a name or _ for each, between commas")
        table.header = TableRow(table.header.line, list(names))
    return table


def _read_ipac(table: Table, lines: list[TextLine]) -> None:
    """Fill the table from the lines of an IPAC file.

    Up to four lines that start with "|" hold the titles, the types, the units and the marks for no value. The
    bars also mark where each column begins and ends.
    """
    heads = [line for line in lines if line.text.startswith("|")]
    if not heads:
        return
    bars = [k for k, character in enumerate(heads[0].text) if character == "|"]
    titles, *others = (TableRow(k, [cell.strip() for cell in text.split("|")[1:-1]]) for k, text in heads)
    for row in others:
        if len(row.cells) != len(titles.cells):
            raise table.error(row.line, "this line has other columns than the titles: line up the bars")
    table.header = TableRow(titles.line, [cell.strip("- ") for cell in titles.cells])
    table.units = others[1] if len(others) > 1 else None
    nulls = others[2].cells if len(others) > 2 else [""] * len(titles.cells)
    for k, text in lines:
        if k < titles.line or text.startswith(("\\", "#")):
            if not re.match(r"\\\w+\s*=", text) or re.match(
                r"\\(G|units|star|epoch|angles|elements)\b", text
            ):
                table.notes.append(TextLine(k, "# " + re.sub("['\"]", "", text).lstrip("\\# ")))
        elif not text.startswith("|"):
            if "\t" in text or text[bars[-1] :].strip() or any(text[bar : bar + 1].strip() for bar in bars):
                raise table.error(k, "a value is not between the bars of its title: line it up, using blanks")
            cells = (text[left:right].strip() for left, right in pairwise(bars))
            table.rows.append(TableRow(k, ["" if cell == null else cell for cell, null in zip(cells, nulls)]))


def _read_cds(table: Table, lines: list[TextLine]) -> None:
    """Fill the table from the lines of a CDS file, or of a journal's machine-readable table.

    The byte-by-byte description gives each column's position, unit and label. The data follow the last line
    of dashes.
    """
    starts = [k for k, line in enumerate(lines) if _CDS.search(line.text)]
    rules = [k for k, line in enumerate(lines) if starts and k > starts[0] and _RULE.fullmatch(line.text)]
    if len(starts) != 1 or len(rules) < 3:
        raise table.error(None, "a CDS table needs one byte-by-byte description, with the data below it")
    columns = [found for line in lines[rules[1] : rules[2]] if (found := _CDS_COLUMN.fullmatch(line.text))]
    spans = [slice(int(column[1]) - 1, int(column[2] or column[1])) for column in columns]
    nulls = [found[1] if (found := _CDS_NULL.match(column[5])) else "" for column in columns]
    # Brackets mean a logarithm, which must not be taken for the unit itself.
    units = [re.sub(r"^\[(.*)\]$", r"dex(\1)", "" if not c[3].strip("-") else c[3]) for c in columns]
    table.header = TableRow(lines[rules[1]].number, [column[4] for column in columns])
    table.units = TableRow(table.header.line, units)
    table.notes = [line for line in lines if line.text.startswith("#")]
    for k, text in lines[rules[-1] + 1 :]:
        if text.startswith(("(End)", "#")):
            continue
        cells = [text[span].strip() for span in spans]
        if "".join("".join(cells).split()) != "".join(text.split()) or "\t" in text:
            raise table.error(k, "a value is outside the bytes of its column: line it up, using blanks")
        table.rows.append(TableRow(k, ["" if cell == null else cell for cell, null in zip(cells, nulls)]))


def _read_ecsv(table: Table, lines: list[TextLine]) -> None:
    """Fill the table from the lines of an ECSV file.

    The comments at its top are YAML, of which only the units, the delimiter and `meta` are needed.
    """
    sections: dict[str, list[TextLine]] = {}
    section: list[TextLine] = []
    for k, text in takewhile(lambda line: line.text.startswith("#"), lines):
        if found := re.match(r"# (datatype|delimiter|meta|schema):(.*)", text):
            section = sections[found[1]] = [TextLine(k, found[2])]
        elif re.match(r"# ?\w+ *=", text):
            table.notes.append(TextLine(k, text))
        else:
            section.append(TextLine(k, text[2:]))
    units = {column.get("name"): column.get("unit", "") for column in _mappings(sections.get("datatype", []))}
    table.notes += _settings_in(sections.get("meta", []))
    delimiter = "," if any("," in line.text for line in sections.get("delimiter", ())) else " "
    for k, text in lines:
        if not text.startswith("#"):
            cells = every_cell(text if delimiter == "," else " ".join(text.split()), delimiter)
            if len(cells) != len(units):
                raise table.error(k, f"{len(cells)} cells, where {len(units)} columns are listed: correct it")
            table.rows.append(TableRow(k, cells))
    if table.rows:
        table.header = header = table.rows.pop(0)
        for title in header.cells:
            if title not in units:
                raise table.error(header.line, f"{shown(title)} is not listed under datatype: correct it")
            if title.endswith(".mask"):
                raise table.error(header.line, "masks are in columns of their own: write them as empty cells")
        table.units = TableRow(header.line, [units[title] for title in header.cells])


def _mappings(lines: list[TextLine]) -> Iterator[dict[str, str]]:
    """Yield the items of a YAML list of mappings, in braces or a key to a line, without what they nest."""
    listing = "\n" + dedent("\n".join(line.text for line in lines[1:] if line.text.strip()))
    for item in re.split(r"\n-(?=\s)", listing)[1:]:
        if item.lstrip().startswith("{"):
            pairs = _YAML_PAIR.finditer(
                re.sub(r"meta: (!!omap )?[\[{].*[\]}](?=.*})", "", " ".join(item.split()))
            )
        else:
            pairs = filter(None, map(_YAML_PAIR.match, dedent(" " + item).splitlines()))
        yield {pair[1]: pair[pair.lastindex or 0].strip() for pair in pairs}


def _settings_in(meta: list[TextLine]) -> list[TextLine]:
    """Return the comments in ECSV's `meta`, and its keys such as G, as the comments of a plain table."""
    notes = []
    for k, text in meta:
        if found := re.search(r"comments: \[(.*)\]", text):
            comments = next(csv.reader([found[1][:1000]], quotechar="'", skipinitialspace=True), [])
            notes += [TextLine(k, f"# {comment}") for comment in comments]
        else:
            pairs = (pair for pair in _YAML_PAIR.finditer(text) if len(text) - len(text.lstrip()) < 3)
            keys = ("G", "units", "star", "epoch", "angles", "elements")
            notes += [TextLine(k, f"# {x[1]} = {x[x.lastindex or 0]}") for x in pairs if x[1] in keys]
    return notes
