"""The built-in source of rows: an index's constituents, stored by `crossdock index load`."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from domain.errors import InvalidInput
from domain.exports.models import InputKey
from domain.exports.ports import ConstituentStore
from domain.formats.tables import Column, Kind, ReadReport, WantedTable

COLUMNS = (
    Column("symbol", required=True, aliases=("ticker",), may_be_blank=True),
    Column("name"),
    Column("sector"),
    Column("price", Kind.DECIMAL),
    Column("shares", Kind.DECIMAL),
    Column("market_cap", Kind.DECIMAL),
    Column("weight", Kind.DECIMAL, is_percent=True),
)
INDEX_TABLE = WantedTable(COLUMNS, sheet_names=("holdings", "constituents", "positions", "index"))
_REPEATS_LISTED = 10


async def load_index(
    store: ConstituentStore, key: InputKey, rows: Iterable[tuple[Any, ...]], report: ReadReport
) -> None:
    """Replace the stored rows for `key` with a file's. A bad row changes nothing."""
    checked = constituents(rows, report)
    # The report knows which columns are kept only once reading has begun.
    first_row = next(checked)
    await store.replace(key, chain([first_row], checked), report.kept_columns)


def constituents(rows: Iterable[tuple[Any, ...]], report: ReadReport) -> Iterator[tuple[Any, ...]]:
    """Yield the rows as they are stored, and raise InvalidInput if there are none.

    Funds list cash with no symbol, and two companies on different exchanges can share one. Both
    kinds of row are kept, and noted in the report.
    """
    first_row_of_symbol: dict[str, int] = {}
    repeats = without_symbol = 0
    for number, symbol, *values in rows:
        first = first_row_of_symbol.setdefault(symbol or "", number)
        if not symbol:
            without_symbol += 1
        elif first != number:
            repeats += 1
            if repeats <= _REPEATS_LISTED:
                report.notes.append(
                    f"Row {number} repeats the symbol {symbol!r} of row {first}. Both are kept."
                )
        yield (number, symbol or "", *values)
    if not first_row_of_symbol:
        raise InvalidInput("The file has a header but no rows")
    if repeats > _REPEATS_LISTED:
        report.notes.append(f"{repeats - _REPEATS_LISTED} more rows repeat a symbol, and are kept.")
    if without_symbol:
        more = f", as are {without_symbol - 1} more" if without_symbol > 1 else ""
        report.notes.append(f"Row {first_row_of_symbol['']} has no symbol, and is kept{more}.")
