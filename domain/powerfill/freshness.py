"""The one freshness check."""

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
    """A run as readers may see it."""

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
        return bool(self.run and self.run.retired)

    @property
    def readable(self) -> Run | None:
        return self.run if self.run and self.run.ended_at and not self.run.retired else None


def not_found(run_id: str, latest_run_id: UUID | None) -> RunView:
    latest = str(latest_run_id) if latest_run_id else None
    return RunView(run_id, None, Freshness.RunNotFound, latest, "This tenant has no such run.")


def judge(run: Run) -> RunView:
    latest, note = run.latest_run_id, None
    if run.ended_at is None:
        freshness, note = (
            Freshness.Current,
            f"The run is {run.status}; it has no rows until it ends.",
        )
    elif run.run_id != latest:
        fate = "its rows are no longer kept" if run.retired else "these are its own rows"
        freshness, note = Freshness.Stale, f"Stale: the latest run is {latest}; {fate}."
    elif run.status is RunStatus.Complete:
        freshness = Freshness.Current
    else:
        step = f" at {run.failure_step}" if run.failure_step else ""
        cause = f" ({run.failure_message})" if run.failure_message else ""
        freshness = Freshness.TerminalEmpty
        note = (
            f"The run ended as {run.status}{step}{cause}. "
            "Only existing-disposition and cash-trade-slotting have rows."
        )
    return RunView(
        *(str(run.run_id), run, freshness, str(latest) if latest else None, note),
        *(run.status, run.run_number, run.created_at, run.ended_at),
        *(run.failure_step, run.failure_message),
    )
