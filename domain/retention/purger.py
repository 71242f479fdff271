import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import timedelta
from enum import StrEnum
from time import monotonic
from typing import Protocol

import structlog

from domain.retention.settings import RetentionSettings

log = structlog.get_logger()

PURGE_INTERVAL_SECONDS = 10
# After each batch the purge rests for this many times as long, so the load keeps its share.
_REST_RATIO = 2
_TURN_SECONDS = 0.2


class Records(StrEnum):
    """What can be purged. Each has a setting, such as `retention.jobsDays`."""

    JOBS = "jobs"
    DECISIONS = "decisions"
    RUNS = "runs"


class RetentionStore(Protocol):
    """Finds and deletes the records that are past an age."""

    async def count(self, records: Records, age: timedelta) -> int: ...

    def delete(self, records: Records, age: timedelta) -> AsyncGenerator[int | None, None]:
        """Delete a small batch at each step, and yield its size.

        Yield None instead if another process is deleting a batch of the same records.
        """


class Purger:
    """Applies the `retention` settings."""

    def __init__(self, store: RetentionStore, settings: RetentionSettings) -> None:
        self._store = store
        days = {
            Records.JOBS: settings.jobs_days,
            Records.DECISIONS: settings.decisions_days,
            Records.RUNS: settings.runs_days,
        }
        # Records that are kept for ever are not here.
        self.ages = {records: timedelta(days=each) for records, each in days.items() if each}

    async def count(self, records: Records) -> int:
        """How many a purge would delete now."""
        return await self._store.count(records, self.ages[records])

    async def purge(self, records: Records, *, leave_to_others: bool = False) -> int:
        """Delete the old records, and return how many this call deleted.

        With `leave_to_others`, stop on meeting another process's purge. Every process of a gateway
        purges, and they would otherwise fill each other's rests.
        """
        total = 0
        async with aclosing(self._store.delete(records, self.ages[records])) as batches:
            began = monotonic()
            async for deleted in batches:
                if deleted is None and leave_to_others:
                    break
                total += deleted or 0
                took = monotonic() - began
                await asyncio.sleep(_TURN_SECONDS if deleted is None else took * _REST_RATIO)
                began = monotonic()
        return total

    async def purge_in_background(self) -> None:
        for records in self.ages:
            if deleted := await self.purge(records, leave_to_others=True):
                log.info("retention.purged", records=records, deleted=deleted)
