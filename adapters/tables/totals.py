"""Recognises rows of totals and averages, by their labels and by their arithmetic."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from adapters.tables.cells import NumericCell, is_not_available
from adapters.tables.numbers import CURRENCY_CODES, number_readings
from adapters.tables.table import Table
from domain.formats.tables import Batch, Kind

# These are tickers too, so in a column of tickers they count only when written like `Sum`.
_SHORT_WORDS = frozenset({"sum", "avg", "wavg", "wac", "min", "max", "mean"})
_SUBTOTAL_WORDS = frozenset({"sub", "subtotal", "subtotals", "zwischensumme", "teilergebnis"})
_TOTAL_WORDS = frozenset(
    re.findall(
        r"\w+",
        "total totals grandtotal sums average averages median minimum maximum count aggregate "
        "subtotal subtotals summe summen zwischensumme gesamtsumme endsumme gesamt insgesamt "
        "gesamtwert gesamtbetrag gesamtbestand ergebnis gesamtergebnis teilergebnis durchschnitt "
        "mittelwert anzahl",
    )
).union(_SHORT_WORDS)
# The words that may stand beside those in a label, as in "Total Net Assets" and "Wtd. Avg.".
_OTHER_LABEL_WORDS = frozenset(
    re.findall(
        r"\w+",
        "a account accounts all amount and assets balance bonds cash common equities equity fund "
        "grand gross holdings index investments loan loans long market net of or overall pool "
        "portfolio positions report securities short simple stocks sub tape trades upb value w wa "
        "weighted wgt wt wtd aktien bestand darlehen depot fonds gewichteter gew",
    )
)
# These are labels only as the whole of a cell.
_WHOLE_LABELS = frozenset(
    {"net assets", "net asset value", "all loans", "summary", "overall"}
    | {"depotwert", "kaufwert", "fondsvermögen"}
)
_WORD = re.compile(r"[^\W_]+")
_COUNT = re.compile(r"[0-9]+(?: \w+)?")
_CURRENCY = re.compile(CURRENCY_CODES)
_LONGEST_LABEL = 120


class TotalsLabel(NamedTuple):
    """A cell that says that its row is a total."""

    position: int
    words: list[str]

    @property
    def is_stock_phrase(self) -> bool:
        """True for "Portfolio Total". False for "T1 Total" and "Total SA", which hold a name."""
        return " ".join(self.words) in _WHOLE_LABELS or all(
            word in _TOTAL_WORDS or word in _OTHER_LABEL_WORDS for word in self.words
        )

    @property
    def says_subtotal(self) -> bool:
        return not _SUBTOTAL_WORDS.isdisjoint(self.words)

    def names_group_of(self, row: Sequence[str]) -> bool:
        """Whether it is "T1 Total" below a row that has T1, as Excel's subtotals are."""
        if len(self.words) < 2:
            return False
        names = (self.words[:-1], self.words[1:])
        return any(_WORD.findall(cell.lower()) in names for cell in row)


def has_totals_word(word: str) -> bool:
    return not _TOTAL_WORDS.isdisjoint(_WORD.findall(word.lower()))


def totals_label(cells: list[str], table: Table, row_above: Sequence[str]) -> TotalsLabel | None:
    """The row's label, if it has one such as "Total", and only figures or counts beside it."""
    for position, cell in enumerate(cells):
        label = _as_label(position, cell, table)
        if label and _has_no_data_beside(label, cells, table, row_above):
            return label
    return None


def is_holding(label: TotalsLabel, cells: list[str], table: Table) -> bool:
    """Whether a row that does not add up is a holding with no ticker, like "Total Return Swap"."""
    if label.is_stock_phrase or label.says_subtotal or label.position == table.positions[table.key]:
        return False
    return any(
        _figures(cells[position])
        for column, position in table.positions.items()
        if position < len(cells) and column.kind is Kind.DECIMAL and not column.is_percent
    )


def has_only_figures(cells: list[str], table: Table) -> bool:
    """Whether nothing names the row, so that it may be a total without a label."""
    if table.key.may_be_blank:
        return not any(map(_is_word, cells))
    return not any(
        cells[position]
        for column, position in table.positions.items()
        if position < len(cells) and column.kind is Kind.TEXT
    )


def _as_label(position: int, cell: str, table: Table) -> TotalsLabel | None:
    words = _WORD.findall(cell.lower()) if len(cell) <= _LONGEST_LABEL else []
    if _TOTAL_WORDS.isdisjoint(words) and " ".join(words) not in _WHOLE_LABELS:
        return None
    label = TotalsLabel(position, words)
    is_key = position == table.positions[table.key]
    could_be_ticker = is_key and not table.key.is_id and not _SHORT_WORDS.isdisjoint(words)
    if could_be_ticker and (cell.isupper() or (cell.islower() and words != ["sum"])):
        return None
    if label.is_stock_phrase:
        return label
    # An id such as TOTAL-7 has no space.
    if " " not in cell:
        return None
    starts_like_one = words[0] in _TOTAL_WORDS or words[0] in ("grand", "sub", "weighted")
    return label if starts_like_one or words[-1] in _TOTAL_WORDS else None


def _has_no_data_beside(
    label: TotalsLabel, cells: list[str], table: Table, row_above: Sequence[str]
) -> bool:
    # With no figure beside it, "Total Market" is a name, perhaps in a cut-off row.
    if " " in cells[label.position] and not any(map(str.isdigit, "".join(cells))):
        return False
    # A footer such as "Depotwert;EUR;205,50" does not keep to the table's columns.
    is_footer = table.delimiter is not None and label.position == 0 and len(cells) < table.width
    if is_footer and label.is_stock_phrase and not any(map(_is_word, cells[1:])):
        return True
    is_in_required_column = any(
        position == label.position and column.required
        for column, position in table.positions.items()
    )
    names_group = label.names_group_of(row_above[label.position : label.position + 1])
    for column, position in table.positions.items():
        cell = cells[position] if position < len(cells) and position != label.position else ""
        if not cell or (is_not_available(cell) and not (column.required and cell.isalpha())):
            continue
        # A date means that the row is data. A cell of up to three characters is only a count.
        if column.kind is Kind.DATE and len(cell) > 3:
            return False
        may_be_count = (is_in_required_column or names_group) and _COUNT.fullmatch(cell)
        if column.kind is Kind.TEXT and not may_be_count:
            return False
    if is_in_required_column or label.is_stock_phrase or names_group or table.key.must_be_filled:
        return True
    # "Total Return Swap" with no ticker is a holding if anything else in the row describes it.
    return not any(_is_word(cell) for at, cell in enumerate(cells) if at != label.position)


def _is_word(cell: str) -> bool:
    if not any(map(str.isalpha, cell)) or is_not_available(cell):
        return False
    return not (_CURRENCY.fullmatch(cell) or number_readings(cell))


class RunningSums:
    """Adds up the number columns of the rows read so far, to check a row that may be their total.

    Floats are exact enough for that, and nothing that is stored comes from them.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._columns = {
            index: column
            for index, column in enumerate(table.columns)
            if column.kind is Kind.DECIMAL and column in table.positions and not column.is_rate
        }
        self._overall = dict.fromkeys(self._columns, 0.0)
        self._since_last_total = dict.fromkeys(self._columns, 0.0)

    def add(self, batch: Batch) -> None:
        for index in self._columns:
            added = sum(map(float, filter(None, batch.columns[index])))
            self._overall[index] += added
            self._since_last_total[index] += added

    def add_up_to(self, cells: list[str]) -> bool:
        """Whether one of the row's figures is the sum of its column, or of its latest section."""
        is_total = False
        for index, column in self._columns.items():
            position = self._table.positions[column]
            # Percentages are rounded row by row, so their sum can be a little off.
            tolerance = 0.002 if column.is_percent else 1e-9
            for figure in _figures(cells[position] if position < len(cells) else ""):
                for total in (self._overall[index], self._since_last_total[index]):
                    if total and math.isclose(figure, total, rel_tol=tolerance, abs_tol=0.005):
                        is_total = True
        if is_total:
            self._since_last_total = dict.fromkeys(self._columns, 0.0)
        return is_total


def _figures(cell: str) -> list[Decimal]:
    return [cell.value] if isinstance(cell, NumericCell) else list(number_readings(cell).values())
