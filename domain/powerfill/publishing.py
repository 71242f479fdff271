"""How an allocation engine publishes a run.

The engine starts a run, uploads its tables one file at a time, and ends it. Readers see none of the
rows until the run ends, and then see all of them at once. A tenant has at most one active run.
"""

import asyncio
import tempfile
from collections.abc import AsyncIterable, Callable
from datetime import timedelta
from pathlib import Path
from uuid import UUID

import structlog

from domain.access.caller import Caller, Scope
from domain.errors import Conflict, InvalidInput, NotFound
from domain.formats.read_options import ReadOptions
from domain.formats.tables import ReadReport, TableReader
from domain.formats.text import is_storable
from domain.paging import Window
from domain.powerfill.freshness import RunView, view_of
from domain.powerfill.models import Run, RunStatus, parse_run_id
from domain.powerfill.ports import RunStore
from domain.powerfill.settings import PowerFillSettings
from domain.powerfill.uploads import UPLOADS

log = structlog.get_logger()

_PROGRESS_STATUSES = (RunStatus.PreProcessing, RunStatus.Allocating, RunStatus.PostProcessing)
# Each load holds a database connection and a thread, so only a few may run in a process.
_LOADS_AT_ONCE = 2
_MAX_FAILURE_LENGTH = 10_000
# A replaced run's rows are kept for this long. A GraphQL query looks up the run first and reads its
# pages afterwards, and would otherwise lose the rows in between.
PURGE_GRACE = timedelta(seconds=2)


class PublishingService:
    """The writing half of PowerFill: it starts, fills, ends and discards runs.

    A method that changes a run checks twice that the run is active. The first check gives a clear
    error. The second is part of the store's write, since another request may end the run meanwhile.
    """

    def __init__(
        self, store: RunStore, read_table: TableReader, settings: PowerFillSettings
    ) -> None:
        self._store = store
        self._read_table = read_table
        self._settings = settings
        self._load_slots = asyncio.Semaphore(_LOADS_AT_ONCE)

    async def start(self, caller: Caller) -> RunView:
        caller.require(Scope.POWERFILL_WRITE)
        if run := await self._store.create(caller.tenant):
            return view_of(run)
        # The active run is the newest one, unless it has been discarded just now.
        newest = (await self._store.runs(caller.tenant, Window(size=1))).items
        which = f" ({newest[0].run_id})" if newest else ""
        raise Conflict(f"This tenant has an active run{which}. End it or discard it first.")

    async def advance(self, caller: Caller, run_id: str, status: object) -> RunView:
        """Record which step the engine has reached. This is optional, and changes no rows."""
        run = await self._writable_run(caller, run_id)
        if status not in _PROGRESS_STATUSES:
            raise InvalidInput(f"status must be one of {', '.join(_PROGRESS_STATUSES)}")
        _require_still_active(await self._store.record_activity(run.run_id, RunStatus(str(status))))
        return view_of(await self._find(caller, run_id))

    async def upload(
        self,
        caller: Caller,
        run_id: str,
        name: str,
        file: AsyncIterable[bytes],
        read_options: Callable[[], ReadOptions] = ReadOptions,
    ) -> ReadReport:
        """Store a file as the run's table `name`, in place of any earlier upload.

        Return what was read and what was skipped. One bad row refuses the whole file.
        `read_options` is called only once the caller is known to be allowed to upload.
        """
        run = await self._writable_run(caller, run_id)
        if name not in UPLOADS:
            raise NotFound(f"No such table. The tables are: {', '.join(UPLOADS)}")
        table, options = UPLOADS[name], read_options()
        options.check_column_names(column.name for column in table.columns)
        # This counts as activity, so the run is not taken for abandoned while the file arrives.
        _require_still_active(await self._store.record_activity(run.run_id))
        report = ReadReport()
        # The file is saved first, because the reader may need to go through it twice: once to find
        # a column's decimal mark, and once for the values.
        with tempfile.NamedTemporaryFile(prefix="crossdock-upload-") as saved:
            async for chunk in file:
                saved.write(chunk)
            saved.flush()
            batches = self._read_table(Path(saved.name), table.wanted, options, report)
            async with self._load_slots:
                loaded = await self._store.load(caller.tenant, run.run_id, table, batches)
                _require_still_active(loaded)
        return report

    async def end(
        self,
        caller: Caller,
        run_id: str,
        status: RunStatus,
        step: object = None,
        message: object = None,
    ) -> RunView:
        """End the run as Complete, Failed or Cancelled, which makes it the tenant's latest.

        `step` and `message` say where and why a run failed.
        """
        run = await self._writable_run(caller, run_id)
        failure_step = _failure_text(step, "failure_step")
        failure_message = _failure_text(message, "failure_message")
        ended = await self._store.end(
            run.run_id, status, failure_step, failure_message, self._settings.keep_runs
        )
        _require_still_active(ended)
        log.info("powerfill.ended", run=run.run_id, status=status, request_id=caller.request_id)
        return view_of(await self._find(caller, run_id))

    async def discard(self, caller: Caller, run_id: str) -> UUID:
        """Forget an active run, so that the reports stay as they were before it."""
        run = await self._writable_run(caller, run_id)
        _require_still_active(await self._store.discard(run.run_id))
        return run.run_id

    async def clean_up(self) -> None:
        """Discard runs that the engine has abandoned, and remove rows that no kept run needs."""
        idle = timedelta(minutes=self._settings.abandon_after_minutes)
        for tenant, run_id in await self._store.discard_abandoned(idle):
            log.warning("powerfill.abandoned", tenant=tenant, run=run_id)
        await self._store.purge(PURGE_GRACE)

    async def _writable_run(self, caller: Caller, run_id: str) -> Run:
        """Return the run if the caller may publish and the run has not ended."""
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


def _require_still_active(changed: bool) -> None:
    if not changed:
        raise Conflict("The run has just ended or been discarded")


def _failure_text(value: object, field: str) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str) or len(value) > _MAX_FAILURE_LENGTH or not is_storable(value):
        raise InvalidInput(f"{field} must be text of at most {_MAX_FAILURE_LENGTH} characters")
    return value
