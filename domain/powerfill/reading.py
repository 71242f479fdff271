"""Runs and their reports."""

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
from domain.powerfill.freshness import RunView, judge, not_found
from domain.powerfill.models import RowsGone, Run, ended_topic, parse_run_id
from domain.powerfill.ports import ReportRows, RunStore, SourceMissing
from domain.powerfill.report import Report, Row

T = TypeVar("T")
log = structlog.get_logger()

_SOURCE_MISSING = "A table or column behind this report's view is missing, so it has no rows."


class ReportService:
    """Methods that read rows also return the note that goes with them."""

    def __init__(self, store: RunStore, rows: ReportRows, signals: Signals) -> None:
        self._store = store
        self._rows = rows
        self._signals = signals

    async def run(self, caller: Caller, run_id: str) -> RunView:
        caller.require(Scope.POWERFILL_READ)
        if run := await self._find(caller, run_id):
            return judge(run)
        latest = await self._store.latest(caller.tenant)
        return not_found(run_id, latest.run_id if latest else None)

    async def latest(self, caller: Caller) -> RunView | None:
        caller.require(Scope.POWERFILL_READ)
        run = await self._store.latest(caller.tenant)
        return judge(run) if run else None

    async def runs(self, caller: Caller, page: PageRequest) -> Page[RunView]:
        caller.require(Scope.POWERFILL_READ)
        cursors = Cursors({"run_number": integer_key}, "runs", caller.tenant)
        found = await self._store.runs(caller.tenant, cursors.window(page))
        views = Slice(list(map(judge, found.items)), found.has_previous, found.has_next)
        return Page(views, cursors, partial(self._store.count, caller.tenant))

    async def runs_before(self, caller: Caller, limit: int, run_id: str | None) -> Slice[Run]:
        caller.require(Scope.POWERFILL_READ)
        window = Window(limit)
        if run_id is not None:
            if (run := await self._find(caller, run_id)) is None:
                raise InvalidInput("before must be one of this tenant's runs")
            window = replace(window, after=(run.run_number,))
        return await self._store.runs(caller.tenant, window)

    def watch_endings(self, caller: Caller) -> AsyncGenerator[RunView, None]:
        caller.require(Scope.POWERFILL_READ)
        return self._endings(caller.tenant)

    async def page(
        self, caller: Caller, view: RunView, report: Report, request: PageRequest
    ) -> tuple[Page[Row], str | None]:
        async def count() -> int:
            counted = partial(self._rows.count, report)
            return (await self._read(caller, view, report, counted))[0] or 0

        cursors = Cursors(report.key_readers, view.id, report.slug)
        found, note = await self.slice(caller, view, report, cursors.window(request))
        return Page(found, cursors, count), note

    async def slice(
        self, caller: Caller, view: RunView, report: Report, window: Window
    ) -> tuple[Slice[Row], str | None]:
        found, note = await self._read(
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
        _, note = await self._read(
            caller, view, report, lambda run_id: self._rows.scan(report, run_id, after, take)
        )
        return note

    async def _read(
        self, caller: Caller, view: RunView, report: Report, read: Callable[[UUID], Awaitable[T]]
    ) -> tuple[T | None, str | None]:
        """Rows are read by the verdict's own run, so they cannot be another's."""
        caller.require(Scope.POWERFILL_READ)
        if (run := view.readable) is None:
            return None, view.note
        try:
            found = await read(run.run_id)
        except SourceMissing as error:
            log.error("powerfill.source_missing", report=report.slug, cause=str(error))
            return None, f"{view.note or ''} {_SOURCE_MISSING}".strip()
        # A purge marks the run before it removes a row, so this proves that none was missing.
        if not await self._rows.is_intact(run.run_id):
            raise RowsGone("A newer run has replaced this one. Ask again.")
        return found, view.note

    async def _find(self, caller: Caller, run_id: str) -> Run | None:
        parsed = parse_run_id(run_id)
        return await self._store.run(caller.tenant, parsed) if parsed else None

    async def _endings(self, tenant: str) -> AsyncGenerator[RunView, None]:
        with self._signals.watch(ended_topic(tenant)) as signal:
            latest = await self._store.latest(tenant)
            seen = latest.run_number if latest else 0
            while True:
                await wait_for_signal(signal, POLL_SECONDS)
                for run in await self._store.ended_after(tenant, seen):
                    seen = run.run_number
                    yield judge(run)
