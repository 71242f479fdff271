"""A run's life: start, upload, end."""

import asyncio
import tempfile
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any, cast, get_args
from uuid import UUID

import structlog

from domain.access.caller import Caller, Scope
from domain.errors import Conflict, InvalidInput, NotFound
from domain.formats.tables import DecimalMark, ReadReport, TableReader
from domain.formats.text import is_storable
from domain.paging import Window
from domain.powerfill.freshness import RunView, judge
from domain.powerfill.models import PowerFillSettings, Run, RunStatus, parse_run_id
from domain.powerfill.ports import RunStore
from domain.powerfill.uploads import UPLOADS

log = structlog.get_logger()

_STEPS = (RunStatus.PreProcessing, RunStatus.Allocating, RunStatus.PostProcessing)
_BATCH_ROWS = 20_000
_LOADS_AT_ONCE = 2  # each holds a database connection and a thread
_MAX_FAILURE_LENGTH = 10_000
# A GraphQL query reads its verdict first and its pages after, so a replaced run's rows linger.
PURGE_GRACE = timedelta(seconds=2)


class PublishingService:
    def __init__(
        self, store: RunStore, read_table: TableReader, settings: PowerFillSettings
    ) -> None:
        self._store = store
        self._read_table = read_table
        self._settings = settings
        self._loading = asyncio.Semaphore(_LOADS_AT_ONCE)

    async def start(self, caller: Caller) -> RunView:
        caller.require(Scope.POWERFILL_WRITE)
        if run := await self._store.create(caller.tenant):
            return judge(run)
        newest = (await self._store.runs(caller.tenant, Window(1))).items
        which = "".join(f" ({run.run_id})" for run in newest)
        raise Conflict(f"This tenant has an active run{which}. End it or discard it first.")

    async def advance(self, caller: Caller, run_id: str, status: object) -> RunView:
        run = await self._active(caller, run_id)
        if status not in _STEPS:
            raise InvalidInput(f"status must be one of {', '.join(_STEPS)}")
        _was_active(await self._store.touch(run.run_id, RunStatus(str(status))))
        return judge(await self._find(caller, run_id))

    async def upload(
        self,
        caller: Caller,
        run_id: str,
        name: str,
        file: AsyncIterable[bytes],
        decimal: str | None,
    ) -> ReadReport:
        run = await self._active(caller, run_id)
        if name not in UPLOADS:
            raise NotFound(f"No such table. The tables are: {', '.join(UPLOADS)}")
        if decimal not in (None, *get_args(DecimalMark)):
            raise InvalidInput("decimal must be dot or comma")
        _was_active(await self._store.touch(run.run_id))
        table, report = UPLOADS[name], ReadReport()
        # On disk, since a column's decimal mark is judged from all of it.
        with tempfile.NamedTemporaryFile(prefix="crossdock-upload-") as spool:
            async for chunk in file:
                spool.write(chunk)
            spool.flush()
            mark = cast(DecimalMark | None, decimal)
            rows = self._read_table(Path(spool.name), table.columns, report, mark)
            async with self._loading:
                _was_active(
                    await self._store.load(caller.tenant, run.run_id, table, _batches(rows))
                )
        return report

    async def end(
        self,
        caller: Caller,
        run_id: str,
        status: RunStatus,
        step: object = None,
        message: object = None,
    ) -> RunView:
        run = await self._active(caller, run_id)
        failure = (_failure_text(step, "failure_step"), _failure_text(message, "failure_message"))
        _was_active(await self._store.end(run.run_id, status, *failure, self._settings.keep_runs))
        log.info("powerfill.ended", run=run.run_id, status=status, request_id=caller.request_id)
        return judge(await self._find(caller, run_id))

    async def discard(self, caller: Caller, run_id: str) -> UUID:
        run = await self._active(caller, run_id)
        _was_active(await self._store.discard(run.run_id))
        return run.run_id

    async def tidy(self) -> None:
        idle = timedelta(minutes=self._settings.abandon_after_minutes)
        for tenant, run_id in await self._store.discard_abandoned(idle):
            log.warning("powerfill.abandoned", tenant=tenant, run=run_id)
        await self._store.purge(PURGE_GRACE)

    async def _active(self, caller: Caller, run_id: str) -> Run:
        caller.require(Scope.POWERFILL_WRITE)
        run = await self._find(caller, run_id)
        if run.ended_at:
            raise Conflict(f"The run has ended as {run.status}, and cannot change")
        return run

    async def _find(self, caller: Caller, run_id: str) -> Run:
        parsed = parse_run_id(run_id)
        if parsed and (run := await self._store.run(caller.tenant, parsed)):
            return run
        raise NotFound("This tenant has no such run")


def _was_active(changed: bool) -> None:
    if not changed:
        raise Conflict("The run has just ended or been discarded")


def _failure_text(value: object, field: str) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str) or len(value) > _MAX_FAILURE_LENGTH or not is_storable(value):
        raise InvalidInput(f"{field} must be text of at most {_MAX_FAILURE_LENGTH} characters")
    return value


async def _batches(rows: Iterator[tuple[Any, ...]]) -> AsyncIterator[list[tuple[Any, ...]]]:
    while batch := await asyncio.to_thread(lambda: list(islice(rows, _BATCH_ROWS))):
        yield batch
