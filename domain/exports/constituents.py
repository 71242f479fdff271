"""The built-in source of rows, which `crossdock index load` fills."""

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
    """Replace the key's rows with those of a TableReader, all or none."""
    await store.replace(key, _checked(rows))


def _checked(rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
    first_seen: dict[str, int] = {}
    for row in rows:
        number, symbol = row[:2]
        if (first := first_seen.setdefault(symbol, number)) != number:
            raise InvalidInput(f"Row {number}, column symbol: {symbol!r} is also in row {first}")
        yield row
    if not first_seen:
        raise InvalidInput("The file has a header but no rows")
