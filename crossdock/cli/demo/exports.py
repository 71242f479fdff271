"""Generated constituents for the two inputs of the manual's example request."""

import random
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import httpx

from domain.exports.models import InputKey
from persistence.database import Database
from persistence.exports.constituents import PostgresConstituentStore

_KEYS = (InputKey("ABC", 20240202, "CLS"), InputKey("DEF", 20230506, "ADJCLS"))
_SECTORS = ("Energy", "Financials", "Health Care", "Industrials", "Utilities")


def _constituents(key: InputKey, count: int = 500) -> Iterator[tuple[Any, ...]]:
    draw = random.Random(key.effective_date)
    sizes = [
        (Decimal(draw.randint(500, 60_000)) / 100, Decimal(draw.randint(10, 900) * 1_000_000))
        for _ in range(count)
    ]
    total = sum(price * shares for price, shares in sizes)
    for number, (price, shares) in enumerate(sizes, 1):
        symbol, name = f"{key.index_key}{number:03}", f"Sample Company {number}, Inc."
        value = price * shares
        yield (
            number,
            symbol,
            name,
            draw.choice(_SECTORS),
            price,
            shares,
            value,
            round(value / total, 8),
        )


async def seed_exports(database_url: str, client: httpx.AsyncClient) -> None:
    """Exports one of the two, so that the example request reuses a file and generates one."""
    async with Database(database_url) as database:
        for key in _KEYS:
            await PostgresConstituentStore(database).replace(key, _constituents(key))
    first = dict(zip(("indexKey", "effectiveDate", "asofindicator"), _KEYS[1], strict=True))
    (await client.post("/jobs", json={"inputs": [first]})).raise_for_status()
