"""How dashboards read runs and their reports."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import structlog

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import POLL_SECONDS, Signals, wait_for_signal, when_available
from domain.errors import Conflict, InvalidInput, NotFound
from domain.paging import Cursors, Key, Page, PageRequest, Slice, Window, integer_key
from domain.powerfill.freshness import RunView, view_of, view_of_missing_run
from domain.powerfill.models import RowsGone, Run, RunStatus, ended_topic, parse_run_id
from domain.powerfill.ports import ReportRows, RowQuery, RunStore, SourceMissing
from domain.powerfill.report_types import Report, Row, Totals
from domain.powerfill.reports import CHANGES
from domain.powerfill.selection import WHOLE_REPORT, Selection

T = TypeVar("T")
log = structlog.get_logger()

_SOURCE_MISSING = "A table or column behind this report's view is missing, so it has no rows."
# In place of a run's id, this stands for the last Complete run before another.
PREVIOUS = "previous"
# How many earlier runs are looked through, for that one or for the one that gave a cursor.
_RUNS_LOOKED_BACK = 100


@dataclass(frozen=True, slots=True)
class Reading:
    """What a reader asks of one report of a run that it has looked up."""

    view: RunView
    report: Report
    selection: Selection = WHOLE_REPORT
    # For the report of changes, the run that this one is compared with.
    compared_with: Run | None = None

    def cursors(self, run_id: str | None = None) -> Cursors:
        """Those of this list, or of the same list in another run."""
        identity: list[object] = [run_id or self.view.id, self.report.slug]
        if self.selection != WHOLE_REPORT:
            identity.append(self.selection)
        if self.compared_with:
            identity.append(self.compared_with.run_id)
        return Cursors(self.selection.key_readers(self.report), *identity)


class ReportService:
    """The reading half of PowerFill.

    A caller first looks up a run, and passes a Reading of it to `page`, `slice` or `scan`.
    Those also return a note for the reader, which says why rows are stale or missing.
    """

    def __init__(self, store: RunStore, rows: ReportRows, signals: Signals) -> None:
        self._store = store
        self._rows = rows
        self._signals = signals

    async def run(self, caller: Caller, run_id: str) -> RunView:
        caller.require(Scope.POWERFILL_READ)
        if run := await self._find(caller, run_id):
            return view_of(run)
        latest = await self._store.latest(caller.tenant)
        return view_of_missing_run(run_id, latest.run_id if latest else None)

    async def latest(self, caller: Caller) -> RunView | None:
        caller.require(Scope.POWERFILL_READ)
        run = await self._store.latest(caller.tenant)
        return view_of(run) if run else None

    async def runs(self, caller: Caller, page: PageRequest) -> Page[RunView]:
        caller.require(Scope.POWERFILL_READ)
        cursors = Cursors({"run_number": integer_key}, "runs", caller.tenant)
        found = await self._store.runs(caller.tenant, cursors.window(page))
        views = Slice(list(map(view_of, found.items)), found.has_previous, found.has_next)
        return Page(views, cursors, partial(self._store.count, caller.tenant))

    async def runs_before(self, caller: Caller, limit: int, run_id: str | None) -> Slice[Run]:
        """REST's paging: up to `limit` runs that are older than `run_id`, newest first."""
        caller.require(Scope.POWERFILL_READ)
        window = Window(limit)
        if run_id is not None:
            if (run := await self._find(caller, run_id)) is None:
                raise InvalidInput("before must be one of this tenant's runs")
            window = replace(window, after=(run.run_number,))
        return await self._store.runs(caller.tenant, window)

    def watch_endings(self, caller: Caller) -> AsyncGenerator[RunView, None]:
        """Yield each of the tenant's runs that ends from now on."""
        caller.require(Scope.POWERFILL_READ)
        return self._endings(caller.tenant)

    async def changes(
        self, caller: Caller, view: RunView, since: str, selection: Selection
    ) -> Reading | None:
        """What to read for the loans that moved. None if there is no previous run that is kept."""
        caller.require(Scope.POWERFILL_READ)
        if view.run is None:
            return None
        if since == PREVIOUS:
            earlier = await self._runs_before(caller, view.run)
            other = next((run for run in earlier if run.status is RunStatus.Complete), None)
            if other is None or other.retired or view.run.status is not RunStatus.Complete:
                return None
        elif (other := await self._find(caller, since)) is None:
            raise NotFound(f'since must be "{PREVIOUS}", or the id of a run of this tenant')
        for run in (other, view.run):
            if run.retired:
                raise RowsGone(
                    f"The rows of the run {run.run_id} are no longer kept (powerfill.keepRuns)"
                )
            if run.status is not RunStatus.Complete:
                raise Conflict(f"The run {run.run_id} is {run.status}, so it has no guide")
        return Reading(view, CHANGES, selection, compared_with=other)

    async def page(
        self, caller: Caller, reading: Reading, request: PageRequest
    ) -> tuple[Page[Row], str | None]:
        """One page of a report, with the opaque cursors that GraphQL uses."""
        caller.require(Scope.POWERFILL_READ)
        cursors = reading.cursors()
        for cursor in filter(None, (request.after, request.before)):
            if await self._is_from_a_replaced_run(caller, reading, cursor):
                raise RowsGone("A newer run has replaced the one of this cursor. Start again.")
        found, note = await self.slice(caller, reading, cursors.window(request))
        return Page(found, cursors, partial(self.count, caller, reading)), note

    async def count(self, caller: Caller, reading: Reading) -> int:
        total, _ = await self._read_rows(caller, reading, self._rows.count)
        return total or 0

    async def totals(self, caller: Caller, reading: Reading) -> Totals | None:
        """None for a report that has no amounts, and for a run whose rows cannot be read."""
        if reading.report.amount_column is None:
            return None
        totals, _ = await self._read_rows(caller, reading, self._rows.totals)
        return totals

    async def slice(
        self, caller: Caller, reading: Reading, window: Window
    ) -> tuple[Slice[Row], str | None]:
        """The rows of a report that lie in a window of its keys."""
        found, note = await self._read_rows(
            caller, reading, partial(self._rows.page, window=window)
        )
        return found or Slice([]), note

    async def scan(
        self,
        caller: Caller,
        reading: Reading,
        after: Key | None,
        take: Callable[[Sequence[Row]], None],
    ) -> str | None:
        """Pass every row to `take`, a batch at a time."""
        scan = partial(self._rows.scan, after=after, take=take)
        _, note = await self._read_rows(caller, reading, scan)
        return note

    async def _read_rows(
        self, caller: Caller, reading: Reading, read: Callable[[RowQuery], Awaitable[T]]
    ) -> tuple[T | None, str | None]:
        """Return what `read` does, or None for no rows, and the note.

        It reads by the id of the run in the view, so a run that ends meanwhile cannot mix rows in.
        """
        caller.require(Scope.POWERFILL_READ)
        view, report = reading.view, reading.report
        if view.readable is None:
            return None, view.note
        run_ids = tuple(run.run_id for run in (view.readable, reading.compared_with) if run)
        try:
            found = await read(RowQuery(report, run_ids, reading.selection))
        except SourceMissing as error:
            log.error("powerfill.source_missing", report=report.slug, cause=str(error))
            return None, f"{view.note or ''} {_SOURCE_MISSING}".strip()
        # A purge marks the run before it removes any row. So if the run is still unmarked after the
        # read, no row was missing from it.
        for run_id in run_ids:
            if not await self._rows.is_intact(run_id):
                raise RowsGone("A newer run has replaced this one. Ask again.")
        return found, view.note

    async def _is_from_a_replaced_run(self, caller: Caller, reading: Reading, cursor: str) -> bool:
        """A reader who is told nothing would take the pages so far for the whole report."""
        view = reading.view
        if reading.cursors().gave(cursor):
            return view.is_gone or view.run is None
        if view.run is None:
            return False
        earlier = await self._runs_before(caller, view.run)
        # With `since: "previous"`, the cursor's run was compared with the Complete one before it.
        complete = [run for run in earlier if run.status is RunStatus.Complete]
        readings = [(reading, run) for run in earlier]
        if reading.compared_with:
            readings += [(replace(reading, compared_with=b), a) for a, b in pairwise(complete)]
        return any(each.cursors(str(run.run_id)).gave(cursor) for each, run in readings)

    async def _runs_before(self, caller: Caller, run: Run) -> Sequence[Run]:
        window = Window(_RUNS_LOOKED_BACK, after=(run.run_number,))
        return (await self._store.runs(caller.tenant, window)).items

    async def _find(self, caller: Caller, run_id: str) -> Run | None:
        parsed = parse_run_id(run_id)
        return await self._store.run(caller.tenant, parsed) if parsed else None

    async def _endings(self, tenant: str) -> AsyncGenerator[RunView, None]:
        with self._signals.watch(ended_topic(tenant)) as signal:
            latest = await when_available(partial(self._store.latest, tenant))
            last_seen_number = latest.run_number if latest else 0
            while True:
                await wait_for_signal(signal, POLL_SECONDS)
                read = partial(self._store.ended_after, tenant, last_seen_number)
                for run in await when_available(read):
                    last_seen_number = run.run_number
                    yield view_of(run)
