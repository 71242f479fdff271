"""The built-in source of rows: an index's constituents, stored by `crossdock index load`."""

from collections.abc import Iterable, Iterator
from typing import Any

from domain.errors import InvalidInput
from domain.exports.models import InputKey
from domain.exports.ports import ConstituentStore
from domain.formats.tables import Column, Kind

COLUMNS = (
    Column("symbol", required=True, aliases=("ticker",)),
    Column("name"),
    Column("sector"),
    Column("price", Kind.DECIMAL),
    Column("shares", Kind.DECIMAL),
    Column("market_cap", Kind.DECIMAL),
    Column("weight", Kind.DECIMAL),
)


async def load_index(
    store: ConstituentStore, key: InputKey, rows: Iterable[tuple[Any, ...]]
) -> None:
    """Replace the stored rows for `key` with rows from a TableReader. A bad row changes nothing."""
    await store.replace(key, _refusing_duplicates(rows))


def _refusing_duplicates(rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
    """Pass the rows on, but raise InvalidInput for a repeated symbol, or if there are no rows."""
    first_row_of_symbol: dict[str, int] = {}
    for row in rows:
        number, symbol = row[:2]
        first = first_row_of_symbol.setdefault(symbol, number)
        if first != number:
            raise InvalidInput(f"Row {number}, column symbol: {symbol!r} is also in row {first}")
        yield row
    if not first_row_of_symbol:
        raise InvalidInput("The file has a header but no rows")
