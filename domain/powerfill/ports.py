"""What PowerFill needs from the database."""

from collections.abc import Callable, Generator, Sequence
from datetime import timedelta
from typing import NamedTuple, Protocol
from uuid import UUID

from domain.formats.tables import Batch
from domain.paging import Key, Slice, Window
from domain.powerfill.models import Run, RunStatus
from domain.powerfill.report_types import Report, Row, Totals
from domain.powerfill.selection import WHOLE_REPORT, Selection
from domain.powerfill.uploads import Upload


class SourceMissing(Exception):
    """A table or column behind a report's view does not exist."""


class RowQuery(NamedTuple):
    """Says which rows to read."""

    report: Report
    # One run, or for the report of changes, a run and then the one that it is compared with.
    run_ids: tuple[UUID, ...]
    selection: Selection = WHOLE_REPORT


class RunStore(Protocol):
    """A tenant's runs and their uploaded tables.

    A method that changes a run does nothing and returns False unless that run is active.
    """

    async def create(self, tenant: str) -> Run | None:
        """Start a run. Return None if the tenant already has an active one."""

    async def run(self, tenant: str, run_id: UUID) -> Run | None: ...

    async def latest(self, tenant: str) -> Run | None:
        """The tenant's latest run that has ended."""

    async def runs(self, tenant: str, window: Window) -> Slice[Run]: ...

    async def count(self, tenant: str) -> int: ...

    async def ended_after(self, tenant: str, run_number: int) -> list[Run]:
        """The ended runs with a higher number than this, oldest first."""

    async def record_activity(self, run_id: UUID, status: RunStatus | None = None) -> bool:
        """Record that the engine is still working on the run, and set its status if given."""

    async def load(
        self,
        tenant: str,
        run_id: UUID,
        table: Upload,
        batches: Generator[Batch, None, None],
    ) -> bool:
        """Replace the run's table, all or nothing. Raise InvalidInput for a repeated key.

        `batches` blocks, so the store iterates it in a thread.
        """

    async def end(
        self, run_id: UUID, status: RunStatus, step: str | None, message: str | None, keep: int
    ) -> bool:
        """End the run and switch readers over to it, in one commit.

        `keep` is the setting `keepRuns`. When completing, raise InvalidInput if an uploaded row
        names an unknown loan or trade.
        """

    async def discard(self, run_id: UUID) -> bool: ...

    async def discard_abandoned(self, idle: timedelta) -> list[tuple[str, UUID]]:
        """Discard active runs that were not touched for `idle`. Return each one's tenant and id."""

    async def purge(self, grace: timedelta) -> None:
        """Remove the rows that no kept run has needed for `grace`."""


class ReportRows(Protocol):
    """Reads the rows of reports.

    An ended run's rows never change, but they can be purged during a read. So check `is_intact`
    after reading.
    """

    async def page(self, query: RowQuery, window: Window) -> Slice[Row]: ...

    async def count(self, query: RowQuery) -> int: ...

    async def totals(self, query: RowQuery) -> Totals: ...

    async def scan(
        self, query: RowQuery, after: Key | None, take: Callable[[Sequence[Row]], None]
    ) -> None:
        """Pass every row after the key to `take`, a batch at a time."""

    async def is_intact(self, run_id: UUID) -> bool:
        """Whether none of the run's rows has been purged yet."""
