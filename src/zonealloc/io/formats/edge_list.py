"""Text as NetworkX's `write_edgelist` leaves it: two nodes a line, then a dict of their columns."""

from __future__ import annotations

import ast
import re

from zonealloc.io.errors import located, quoted
from zonealloc.io.formats.sheet import Sheet

_EDGE = re.compile(r"([^{]+)([ \t,;|])(\{(?:'.*)?\})\s*")


def read_edge_list(data: bytes, file: str) -> Sheet | None:
    """None if the text does not start with such a line."""
    start = re.match(rb"(?:\s*#.*\n)*\s*(.*)", data)
    if not (start and _EDGE.fullmatch(start[1].decode())):
        return None
    rows, lines = [], []
    for line, text in enumerate(data.decode().split("\n"), 1):
        if text.strip() and not text.lstrip().startswith("#"):
            try:
                rows.append(_edge(text))
            except (SyntaxError, ValueError, RecursionError):
                reason = (
                    f"{quoted(text)} is not two nodes and a dict. If the names have spaces, write "
                    "the list with delimiter=';'"
                )
                raise located(reason, file, line) from None
            lines.append(line)
    sheet = Sheet(file, [], [], lines.__getitem__, "line")
    for header in dict.fromkeys(header for row in rows for header in row):
        sheet.append(header, [row.get(header) for row in rows])
    return sheet


def _edge(text: str) -> dict[str, object]:
    if not (found := _EDGE.fullmatch(text)):
        raise ValueError
    source, target = found[1].split(found[2].strip(" ") or None)
    if not isinstance(fields := ast.parse(found[3], mode="eval").body, ast.Dict):
        raise ValueError
    pairs = zip(fields.keys, fields.values, strict=True)
    ends = {"source": source, "target": target}
    return ends | {str(_value(name)): _value(value) for name, value in pairs if name} | ends


def _value(node: ast.expr) -> object:
    """Nothing is run. `np.float64(2.5)` is its number, and `inf` or a list stays text."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and ast.unparse(node).startswith("np."):
        node = node.args[0]
    return node.value if isinstance(node, ast.Constant) else ast.unparse(node)
