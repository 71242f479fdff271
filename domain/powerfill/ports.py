"""What PowerFill needs from the database."""

from collections.abc import AsyncIterable, Callable, Sequence
from datetime import timedelta
from typing import Any, Protocol
from uuid import UUID

from domain.paging import Key, Slice, Window
from domain.powerfill.models import Run, RunStatus
from domain.powerfill.report import Report, Row
from domain.powerfill.uploads import Upload


class SourceMissing(Exception):
    """A table or column behind a report's view does not exist."""


class RunStore(Protocol):
    """A method that changes a run returns False unless that run is active."""

    async def create(self, tenant: str) -> Run | None:
        """None if the tenant has an active run."""

    async def run(self, tenant: str, run_id: UUID) -> Run | None: ...

    async def latest(self, tenant: str) -> Run | None: ...

    async def runs(self, tenant: str, window: Window) -> Slice[Run]: ...

    async def count(self, tenant: str) -> int: ...

    async def ended_after(self, tenant: str, run_number: int) -> list[Run]: ...

    async def touch(self, run_id: UUID, status: RunStatus | None = None) -> bool: ...

    async def load(
        self,
        tenant: str,
        run_id: UUID,
        table: Upload,
        batches: AsyncIterable[list[tuple[Any, ...]]],
    ) -> bool:
        """Replace the run's table, all or nothing. Raise InvalidInput for a repeated key."""

    async def end(
        self, run_id: UUID, status: RunStatus, step: str | None, message: str | None, keep: int
    ) -> bool:
        """Switch readers over in one commit. Raise InvalidInput for unknown loans and trades."""

    async def discard(self, run_id: UUID) -> bool: ...

    async def discard_abandoned(self, idle: timedelta) -> list[tuple[str, UUID]]: ...

    async def purge(self, grace: timedelta) -> None:
        """Remove the rows that no kept run has needed for `grace`."""


class ReportRows(Protocol):
    """An ended run's rows never change, but they may be purged: check `is_intact` afterwards."""

    async def page(self, report: Report, run_id: UUID, window: Window) -> Slice[Row]: ...

    async def count(self, report: Report, run_id: UUID) -> int: ...

    async def scan(
        self, report: Report, run_id: UUID, after: Key | None, take: Callable[[Sequence[Row]], None]
    ) -> None: ...

    async def is_intact(self, run_id: UUID) -> bool: ...
