"""Generated indexes, and three jobs: one is running, one has failed and one is complete."""

import asyncio
import random
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import httpx
from sqlalchemy import Interval, func, literal
from sqlmodel import col, update

from domain.exports.models import InputKey, JobOptions
from persistence.database import Database
from persistence.exports.constituents import PostgresConstituentStore
from persistence.exports.jobs import PostgresJobStore
from persistence.exports.tables import InputRow

_MANUALS_KEYS = (InputKey("ABC", 20240202, "CLS"), InputKey("DEF", 20230506, "ADJCLS"))
_NIGHTLY = [InputKey(name, 20250314, "CLS") for name in ("EUROPE", "AMERICAS", "PACIFIC")]
_DAYS_OF_BACKFILL = 420
_DUE_AT_ONCE = 20
_TIME_BETWEEN_FILES = timedelta(seconds=5)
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


async def seed_running_job(database: Database) -> None:
    """Make a long job, before any worker runs. Its inputs fall due one by one, so that it lasts."""
    days = (date(2024, 1, 1) + timedelta(days=number) for number in range(_DAYS_OF_BACKFILL))
    keys = [InputKey("WORLD", int(f"{day:%Y%m%d}"), "CLS") for day in days if day.weekday() < 5]
    for key in keys:
        await PostgresConstituentStore(database).replace(key, _constituents(key, 5))
    await PostgresJobStore(database).create(keys, None, "demo", JobOptions())
    wait = (col(InputRow.position) - _DUE_AT_ONCE) * literal(_TIME_BETWEEN_FILES, Interval)
    await database.run(update(InputRow).values(next_retry_at=func.now() + wait))


async def seed_ended_jobs(database: Database, client: httpx.AsyncClient) -> None:
    store = PostgresConstituentStore(database)
    *on_time, late = _NIGHTLY
    for key in (*_MANUALS_KEYS, *on_time):
        await store.replace(key, _constituents(key))
    # The manual's example request then reuses one file and generates one.
    await _export(client, _MANUALS_KEYS[1:])
    # One index arrives after its job has failed for want of it, so a re-drive succeeds.
    await _export(client, _NIGHTLY)
    await store.replace(late, _constituents(late))


async def _export(client: httpx.AsyncClient, keys: Sequence[InputKey]) -> None:
    names = ("indexKey", "effectiveDate", "asofindicator")
    inputs = [dict(zip(names, key, strict=True)) for key in keys]
    job = (await client.post("/jobs", json={"inputs": inputs})).raise_for_status().json()
    while job["status"] in ("SUBMITTED", "RUNNING"):
        await asyncio.sleep(0.05)
        job = (await client.get(f"/jobs/{job['jobId']}")).raise_for_status().json()
