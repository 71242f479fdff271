"""How dashboards read runs and their reports."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar
from uuid import UUID

import structlog

from domain.access.caller import Caller, Scope
from domain.concurrency.signals import POLL_SECONDS, Signals, wait_for_signal
from domain.errors import InvalidInput
from domain.paging import Cursors, Key, Page, PageRequest, Slice, Window, integer_key
from domain.powerfill.freshness import RunView, view_of, view_of_missing_run
from domain.powerfill.models import RowsGone, Run, ended_topic, parse_run_id
from domain.powerfill.ports import ReportRows, RunStore, SourceMissing
from domain.powerfill.report_types import Report, Row

T = TypeVar("T")
log = structlog.get_logger()

_SOURCE_MISSING = "A table or column behind this report's view is missing, so it has no rows."


class ReportService:
    """The reading half of PowerFill.

    A caller first looks up a run, and passes the RunView that it gets to `page`, `slice` or `scan`.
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

    async def page(
        self, caller: Caller, view: RunView, report: Report, request: PageRequest
    ) -> tuple[Page[Row], str | None]:
        """One page of a report, with the opaque cursors that GraphQL uses."""
        cursors = Cursors(report.key_readers, view.id, report.slug)
        found, note = await self.slice(caller, view, report, cursors.window(request))
        return Page(found, cursors, partial(self.count, caller, view, report)), note

    async def count(self, caller: Caller, view: RunView, report: Report) -> int:
        total, _ = await self._read_rows(caller, view, report, partial(self._rows.count, report))
        return total or 0

    async def slice(
        self, caller: Caller, view: RunView, report: Report, window: Window
    ) -> tuple[Slice[Row], str | None]:
        """The rows of a report that lie in a window of its keys."""
        found, note = await self._read_rows(
            caller, view, report, lambda run_id: self._rows.page(report, run_id, window)
        )
        return found or Slice([]), note

    async def scan(
        self,
        caller: Caller,
        view: RunView,
        report: Report,
        after: Key | None,
        take: Callable[[Sequence[Row]], None],
    ) -> str | None:
        """Pass every row to `take`, a batch at a time."""
        _, note = await self._read_rows(
            caller, view, report, lambda run_id: self._rows.scan(report, run_id, after, take)
        )
        return note

    async def _read_rows(
        self, caller: Caller, view: RunView, report: Report, read: Callable[[UUID], Awaitable[T]]
    ) -> tuple[T | None, str | None]:
        """Call `read` with the run's id. Return its result, or None for no rows, and the note.

        The id is that of the run in `view`, so a run that ends meanwhile cannot mix its rows in.
        """
        caller.require(Scope.POWERFILL_READ)
        if (run := view.readable) is None:
            return None, view.note
        try:
            found = await read(run.run_id)
        except SourceMissing as error:
            log.error("powerfill.source_missing", report=report.slug, cause=str(error))
            return None, f"{view.note or ''} {_SOURCE_MISSING}".strip()
        # A purge marks the run before it removes any row. So if the run is still unmarked after the
        # read, no row was missing from it.
        if not await self._rows.is_intact(run.run_id):
            raise RowsGone("A newer run has replaced this one. Ask again.")
        return found, view.note

    async def _find(self, caller: Caller, run_id: str) -> Run | None:
        parsed = parse_run_id(run_id)
        return await self._store.run(caller.tenant, parsed) if parsed else None

    async def _endings(self, tenant: str) -> AsyncGenerator[RunView, None]:
        with self._signals.watch(ended_topic(tenant)) as signal:
            latest = await self._store.latest(tenant)
            last_seen_number = latest.run_number if latest else 0
            while True:
                await wait_for_signal(signal, POLL_SECONDS)
                for run in await self._store.ended_after(tenant, last_seen_number):
                    last_seen_number = run.run_number
                    yield view_of(run)
