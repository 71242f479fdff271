"""Decides whether a run is the current one, and what its readers are told about it."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from domain.powerfill.models import Freshness, Run, RunStatus


class TableSize(NamedTuple):
    table: str
    rows: int


@dataclass(frozen=True, slots=True)
class RunView:
    """The answer to a request for a run: the run, its freshness, and a note that explains it.

    An id that names no run also gets a view. Its `run` is None, and the fields from `status` on,
    which are copied from the run, keep their defaults.
    """

    id: str
    run: Run | None
    freshness: Freshness
    latest_run_id: str | None
    note: str | None
    status: RunStatus | None = None
    run_number: int = 0
    created_at: datetime | None = None
    ended_at: datetime | None = None
    failure_step: str | None = None
    failure_message: str | None = None

    @property
    def summary(self) -> list[TableSize]:
        return [TableSize(*each) for each in self.run.row_counts.items()] if self.run else []

    @property
    def is_gone(self) -> bool:
        """Whether the run exists but its rows are no longer kept."""
        return bool(self.run and self.run.retired)

    @property
    def is_readable(self) -> bool:
        return self.readable is not None

    @property
    def readable(self) -> Run | None:
        """The run, if it has rows to read: it has ended, and it is still kept."""
        return self.run if self.run and self.run.ended_at and not self.run.retired else None


def view_of(run: Run) -> RunView:
    freshness, note = _freshness_and_note(run)
    return RunView(
        id=str(run.run_id),
        run=run,
        freshness=freshness,
        latest_run_id=str(run.latest_run_id) if run.latest_run_id else None,
        note=note,
        status=run.status,
        run_number=run.run_number,
        created_at=run.created_at,
        ended_at=run.ended_at,
        failure_step=run.failure_step,
        failure_message=run.failure_message,
    )


def view_of_missing_run(run_id: str, latest_run_id: UUID | None) -> RunView:
    return RunView(
        id=run_id,
        run=None,
        freshness=Freshness.RunNotFound,
        latest_run_id=str(latest_run_id) if latest_run_id else None,
        note="This tenant has no such run.",
    )


def _freshness_and_note(run: Run) -> tuple[Freshness, str | None]:
    if run.ended_at is None:
        return Freshness.Current, f"The run is {run.status}; it has no rows until it ends."
    if run.run_id != run.latest_run_id:
        about_rows = "its rows are no longer kept" if run.retired else "these are its own rows"
        return Freshness.Stale, f"Stale: the latest run is {run.latest_run_id}; {about_rows}."
    if run.status is RunStatus.Complete:
        return Freshness.Current, None
    # It is the latest run, and it failed or was cancelled.
    step = f" at {run.failure_step}" if run.failure_step else ""
    cause = f" ({run.failure_message})" if run.failure_message else ""
    return Freshness.TerminalEmpty, (
        f"The run ended as {run.status}{step}{cause}. "
        "Only existing-disposition and cash-trade-slotting have rows."
    )
