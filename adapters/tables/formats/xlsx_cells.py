"""Turns the XML of an xlsx sheet into rows of text cells. This is the hot path of a workbook."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from openpyxl.utils.datetime import from_ISO8601

from adapters.tables.cells import Rows, UnreadableCell
from adapters.tables.formats.grid import UNCALCULATED, error_cell, place, text_cell
from adapters.tables.formats.limits import MAX_CELL_LENGTH, MAX_ROWS, check_position
from adapters.tables.formats.number_formats import number_reader
from adapters.tables.formats.xml_stream import local_name, namespace_of, stream_elements

# xlsx writes a character that XML cannot hold as, for example, _x000D_.
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_PLACEHOLDER = (
    "is a formula whose saved result is only a placeholder; "
    "open the workbook in a spreadsheet, recalculate it and save it"
)
_MAX_REMEMBERED = 20_000
# This bounds the work that one cell can ask for.
_MAX_ARRAY_WIDTH = 256


@lru_cache(maxsize=20_000)
def column_index(letters: str) -> int:
    """The index of a column such as `AB`, from 0."""
    letters = letters.replace("$", "").upper()
    if not re.fullmatch("[A-Z]{1,7}", letters):
        raise ValueError(letters)
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    check_position(1, number)
    return number - 1


def string_text(item: Element, namespace: str) -> str:
    """The text of a plain or rich string, without the phonetic runs that annotate Japanese."""
    text_tag = namespace + "t"
    if len(item) == 1 and item[0].tag == text_tag:
        text = item[0].text or ""
    else:
        runs = [item, *item.findall(namespace + "r")]
        text = "".join(run.findtext(text_tag, "") for run in runs)
    return _unescape(text) if "_x" in text or "\r" in text or len(text) > MAX_CELL_LENGTH else text


def _unescape(text: str) -> str:
    text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text)
    # A character beyond U+FFFF is escaped as two surrogates, which this joins.
    return text_cell(text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass"))


class CellReader:
    """Reads sheets with what their workbook shares among them: strings, styles and settings."""

    def __init__(
        self, strings: list[str], formats: list[str], from_1904: bool, awaits_calculation: bool
    ) -> None:
        self._strings = strings
        self._formats = formats
        self._from_1904 = from_1904
        # A library that cannot calculate saves 0 for each formula, and asks for a recalculation.
        self._awaits_calculation = awaits_calculation

    def rows(self, xml: Iterable[str]) -> Rows:
        strings = self._strings
        # Both of these are keyed by a cell's `s` attribute, which is its style.
        readers: dict[str | None, Callable[[str], str]] = {}
        remembered: dict[tuple[str | None, str], str] = {}
        # For each column that an array formula fills, the last row that it reaches.
        arrays: dict[int, int] = {}
        line = 0
        namespace = value_tag = formula_tag = inline_tag = cell_tag = ""
        for row in _row_elements(xml):
            if not line:
                namespace = namespace_of(row)
                value_tag, formula_tag = namespace + "v", namespace + "f"
                inline_tag, cell_tag = namespace + "is", namespace + "c"
            previous, line = line, int(row.get("r") or line + 1)
            if not previous < line <= MAX_ROWS:
                check_position(line)
                raise ValueError("The rows are out of order")
            cells: list[str] = []
            column = -1
            for element in row.findall(cell_tag):
                if reference := element.get("r"):
                    column = column_index(reference.rstrip("0123456789"))
                else:
                    column += 1
                    check_position(line, column + 1)
                kind = element.get("t")
                stored = element.findtext(value_tag)
                unreadable = ""
                if not stored or stored in ("0", "0.0"):
                    formula = element.find(formula_tag)
                    if formula is not None:
                        unreadable = self._missing_result(formula.text or "", kind, stored)
                        if unreadable and formula.get("t") == "array":
                            arrays.update(_array_extent(formula.get("ref", "")))
                    elif arrays and arrays.get(column, 0) >= line:
                        unreadable = self._missing_result("", kind, stored)
                if unreadable:
                    cell = unreadable
                elif kind == "s" and stored and "-" not in stored:
                    cell = strings[int(stored)]
                elif kind == "inlineStr" and (inline := element.find(inline_tag)) is not None:
                    cell = string_text(inline, namespace)
                elif not stored:
                    continue
                elif kind is None or kind == "n":
                    style = element.get("s")
                    cell = remembered.get((style, stored), "")
                    if not cell:
                        if style not in readers:
                            readers[style] = self._number_reader(style)
                        try:
                            cell = readers[style](stored)
                        except ValueError:
                            cell = _not_a_number(stored)
                        if len(remembered) < _MAX_REMEMBERED and len(stored) < 30:
                            remembered[style, stored] = cell
                else:
                    cell = _rarer_cell(kind, stored)
                if not cell:
                    continue
                if column == len(cells):
                    cells.append(cell)
                else:
                    place(cells, column, cell)
            if cells:
                yield line, cells

    def _number_reader(self, style: str | None) -> Callable[[str], str]:
        index = int(style or 0)
        # A workbook need not have styles, so the first one may be missing.
        number_format = self._formats[index] if index or self._formats else "General"
        return number_reader(number_format, self._from_1904)

    def _missing_result(self, formula: str, kind: str | None, stored: str | None) -> str:
        """For a formula whose result is empty or 0, the unreadable cell in its place, if any."""
        if kind == "inlineStr" or (stored and kind in ("s", "b")):
            return ""
        if stored is None or (not stored and kind != "str"):
            return UnreadableCell(f"={formula}", UNCALCULATED)
        return UnreadableCell(f"={formula}", _PLACEHOLDER) if self._awaits_calculation else ""


def _row_elements(xml: Iterable[str]) -> Iterator[Element]:
    for _, element in stream_elements(xml, ("cols", "sheetData")):
        name = local_name(element.tag)
        if name == "row":
            yield element
        elif name == "sheetData":
            return


def _array_extent(reference: str) -> dict[int, int]:
    """The last row of each column in a range. Only its first cell holds the array's formula."""
    corners = re.fullmatch(r"([A-Z]+)\d+:([A-Z]+)(\d+)", reference)
    if not corners:
        return {}
    columns = range(column_index(corners[1]), column_index(corners[2]) + 1)
    return dict.fromkeys(columns[:_MAX_ARRAY_WIDTH], int(corners[3]))


def _not_a_number(stored: str) -> str:
    if stored.isspace():
        return ""
    return UnreadableCell(stored, "is stored as a number but is not one; correct the cell")


def _rarer_cell(kind: str, stored: str) -> str:
    match kind:
        case "str" | "inlineStr":
            return _unescape(stored)
        case "b":
            return "TRUE" if stored.strip() in ("1", "true") else "FALSE"
        case "e":
            return error_cell(stored)
        case "d":
            return str(from_ISO8601(stored)).removesuffix(" 00:00:00")
    raise ValueError(f"No cell of the type {kind!r} holds {stored!r}")
