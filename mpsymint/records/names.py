"""Write a body's name as a CSV cell that stays text, and read it back."""

import re

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def name_cell(name: str) -> str:
    """Return a name as a CSV cell that no program takes for a formula or a comment."""
    text = "'" + name if name.startswith(_FORMULA_STARTS) else name
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;#"]', text) else text


def name_from_cell(cell: str) -> str:
    """Return the name in a cell, without the apostrophe that `name_cell` may have put before it."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell
