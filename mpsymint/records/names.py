"""Names as CSV cells that stay text, and back."""

import re

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def name_cell(name: str) -> str:
    """A name as a CSV cell that no spreadsheet runs as a formula, and no reader takes for a comment."""
    text = "'" + name if name.startswith(_FORMULA_STARTS) else name
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;#"]', text) else text


def name_from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
